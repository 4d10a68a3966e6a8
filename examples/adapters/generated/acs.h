/* Written by hand in the shape of Simulink Coder's "Reusable function" interface, with the
   root-level inputs and outputs passed as structure references. */
typedef struct { double Filter_DSTATE[3]; } DW_acs_T;
typedef struct { double q[4], rate[3], kp, kd; } ExtU_acs_T;
typedef struct { double torque[3]; } ExtY_acs_T;
typedef struct { DW_acs_T *dwork; } RT_MODEL_acs_T;

void acs_initialize(RT_MODEL_acs_T *const acs_M, ExtU_acs_T *acs_U, ExtY_acs_T *acs_Y);
void acs_step(RT_MODEL_acs_T *const acs_M, ExtU_acs_T *acs_U, ExtY_acs_T *acs_Y);
