#include "acs.h"

void acs_initialize(RT_MODEL_acs_T *const acs_M, ExtU_acs_T *acs_U, ExtY_acs_T *acs_Y) {
    *acs_M->dwork = (DW_acs_T){{0}};
    *acs_U = (ExtU_acs_T){{0}};
    *acs_Y = (ExtY_acs_T){{0}};
}

void acs_step(RT_MODEL_acs_T *const acs_M, ExtU_acs_T *acs_U, ExtY_acs_T *acs_Y) {
    double *filter = acs_M->dwork->Filter_DSTATE, twice = acs_U->q[0] < 0 ? -2 : 2;
    for (int i = 0; i < 3; i++) {
        double wanted = -acs_U->kp * twice * acs_U->q[i + 1] - acs_U->kd * acs_U->rate[i];
        acs_Y->torque[i] = filter[i] += 0.15 * (wanted - filter[i]);
    }
}
