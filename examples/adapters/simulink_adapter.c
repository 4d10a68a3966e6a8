#include "acs.h"

/* The state is the model's DW structure. RT_MODEL only points to it, so each call makes its own. */
size_t law_state_size(void) { return sizeof(DW_acs_T); }
void law_reset(void *state, const double *gains, const double *m) {
    acs_initialize(&(RT_MODEL_acs_T){.dwork = state}, &(ExtU_acs_T){0}, &(ExtY_acs_T){0});
}
void law_step(void *state, const double *gains, const double *m, const double *sent, double *command) {
    ExtU_acs_T in = {{m[0], m[1], m[2], m[3]}, {m[4], m[5], m[6]}, gains[0], gains[1]};
    acs_step(&(RT_MODEL_acs_T){.dwork = state}, &in, (ExtY_acs_T *)command);
}
