/* A profiled quaternion PID with a notch and a roll-off: the twin of the task's own law.

The capitalised values of the satellite are `constants` in baseline/profiled_pid.yaml. */
#include <stddef.h>

#include "vectors.h"

enum { TORQUE_SHARE, MOMENTUM_SHARE, RAMP_S, KP, KI, KD, NOTCH_SCALE, NOTCH_WIDTH, ROLL_OFF_HZ };
enum { ATTITUDE = 0, RATE = 4, WHEELS = 7 };

static const double inertia[3][3] = INERTIA_KGM2, wheel_axes[][3] = WHEEL_AXES;
static const double pi = 3.141592653589793, notch_depth = 0.03, tiny = 1e-12;

typedef struct {
    long steps;
    double axis[3], angle, acceleration, speed_up_s, brake_at_s, ramp_s;
    double integral[3], notch[3][2], roll_off[3][2];
} State;

static void times_inertia(const double *v, double *out) {
    for (int i = 0; i < 3; i++) out[i] = dot(inertia[i], v);
}

/* The angle that is left, and its two derivatives. Each change of torque is a ramp. */
static void profile(const State *s, double t_s, double *out) {
    const double starts[] = {0, s->speed_up_s, s->brake_at_s, s->brake_at_s + s->speed_up_s};
    const double signs[] = {-1, 1, 1, -1};
    out[0] = out[1] = out[2] = 0;
    if (t_s >= starts[3] + s->ramp_s) return;
    out[0] = s->angle;
    for (int i = 0; i < 4; i++) {
        double a = t_s > starts[i] ? t_s - starts[i] : 0, b = a > s->ramp_s ? a - s->ramp_s : 0;
        double jerk = signs[i] * s->acceleration / s->ramp_s;
        out[0] += jerk * (a * a * a - b * b * b) / 6;
        out[1] += jerk * (a * a - b * b) / 2;
        out[2] += jerk * (a - b);
    }
}

static double warped(double frequency_hz) {
    return tan(pi * (frequency_hz * DT_S < 0.45 ? frequency_hz * DT_S : 0.45));
}

/* One step of a second-order section, by Tustin's method. `top` is its numerator. */
static double filtered(double *memory, double x, const double *top, double k, double damping) {
    double y = (top[0] * x + memory[0]) / (1 + 2 * damping * k + k * k);
    memory[0] = top[1] * x - 2 * (k * k - 1) * y + memory[1];
    memory[1] = top[2] * x - (1 - 2 * damping * k + k * k) * y;
    return y;
}

size_t law_state_size(void) { return sizeof(State); }

/* Plans to speed up, coast and brake, within shares of the wheels' torque and momentum. */
void law_reset(void *state, const double *gains, const double *measured) {
    State *s = state;
    double error[3], moment[3];
    rotation_vector(measured + ATTITUDE, error);
    s->angle = fmax(sqrt(dot(error, error)), tiny);
    for (int i = 0; i < 3; i++) s->axis[i] = error[i] / s->angle;
    times_inertia(s->axis, moment);
    double load = fmax(sqrt(dot(moment, moment)), tiny);
    s->acceleration = gains[TORQUE_SHARE] * TORQUE_NM / load;
    double speed = fmin(gains[MOMENTUM_SHARE] * MOMENTUM_NMS / load, sqrt(s->angle * s->acceleration));
    s->speed_up_s = speed / s->acceleration;
    s->brake_at_s = s->angle / speed;
    s->ramp_s = gains[RAMP_S];
}

void law_step(void *state, const double *gains, const double *measured, const double *sent,
              double *command) {
    State *s = state;
    const double *rate = measured + RATE, *axis = s->axis;
    double plan[3], off[4], error[3], wanted[3], momentum[3], gyroscopic[3];
    profile(s, s->steps++ * DT_S, plan);
    double sine = -sin(plan[0] / 2);
    const double back[] = {cos(plan[0] / 2), sine * axis[0], sine * axis[1], sine * axis[2]};
    multiply(back, measured + ATTITUDE, off);
    rotation_vector(off, error);

    double n = warped(gains[NOTCH_SCALE] * RESONANCE_HZ), r = warped(gains[ROLL_OFF_HZ]);
    double depth = 2 * notch_depth * gains[NOTCH_WIDTH] * n;
    const double notch[] = {1 + depth + n * n, 2 * (n * n - 1), 1 - depth + n * n};
    const double roll_off[] = {r * r, 2 * r * r, r * r};
    for (int i = 0; i < 3; i++) {
        double pid = gains[KP] * error[i] + s->integral[i] + gains[KD] * (rate[i] - plan[1] * axis[i]);
        pid = filtered(s->notch[i], pid, notch, n, gains[NOTCH_WIDTH]);
        wanted[i] = plan[2] * axis[i] - filtered(s->roll_off[i], pid, roll_off, r, 0.7);
    }

    times_inertia(rate, momentum);
    for (size_t wheel = 0; wheel < sizeof wheel_axes / sizeof *wheel_axes; wheel++)
        for (int i = 0; i < 3; i++) momentum[i] += measured[WHEELS + wheel] * wheel_axes[wheel][i];
    cross(rate, momentum, gyroscopic);
    times_inertia(wanted, command);
    for (int i = 0; i < 3; i++) command[i] += gyroscopic[i];
    if (dot(command, command) < TORQUE_NM * TORQUE_NM) /* beyond that, the integral would wind up */
        for (int i = 0; i < 3; i++) s->integral[i] += gains[KI] * DT_S * error[i];
}
