/* Stands for your flight code, which knows nothing of spacectl. */
typedef struct { float kp, kd, filtered[3]; } Pointing;

void pointing_init(Pointing *self, float kp, float kd);
void pointing_update(Pointing *self, const float q[4], const float rate[3], float torque[3]);
