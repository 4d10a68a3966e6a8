#include "pointing.h"

size_t law_state_size(void) { return sizeof(Pointing); }
void law_reset(void *state, const double *gains, const double *m) { pointing_init(state, gains[0], gains[1]); }
void law_step(void *state, const double *gains, const double *m, const double *sent, double *command) {
    float q[4] = {m[0], m[1], m[2], m[3]}, rate[3] = {m[4], m[5], m[6]}, torque[3];
    pointing_update(state, q, rate, torque);
    for (int i = 0; i < 3; i++) command[i] = torque[i];
}
