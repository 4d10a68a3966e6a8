#include "pointing.h"

void pointing_init(Pointing *self, float kp, float kd) { *self = (Pointing){.kp = kp, .kd = kd}; }

void pointing_update(Pointing *self, const float q[4], const float rate[3], float torque[3]) {
    for (int i = 0; i < 3; i++) {
        float wanted = -self->kp * (q[0] < 0 ? -2 : 2) * q[i + 1] - self->kd * rate[i];
        torque[i] = self->filtered[i] += 0.15f * (wanted - self->filtered[i]);
    }
}
