/* Three-vectors, and Hamilton quaternions with the scalar first. */
#ifndef VECTORS_H
#define VECTORS_H
#include <math.h>

static inline double dot(const double *a, const double *b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void cross(const double *a, const double *b, double *out) {
    out[0] = a[1] * b[2] - a[2] * b[1];
    out[1] = a[2] * b[0] - a[0] * b[2];
    out[2] = a[0] * b[1] - a[1] * b[0];
}

static inline void multiply(const double *p, const double *q, double *out) {
    out[0] = p[0] * q[0] - dot(p + 1, q + 1);
    cross(p + 1, q + 1, out + 1);
    for (int i = 1; i < 4; i++) out[i] += p[0] * q[i] + q[0] * p[i];
}

/* The axis times the angle, the short way round. */
static inline void rotation_vector(const double *q, double *out) {
    double sine = sqrt(dot(q + 1, q + 1));
    double per_sine = copysign(sine ? 2 * atan2(sine, fabs(q[0])) / sine : 2, q[0]);
    for (int i = 0; i < 3; i++) out[i] = per_sine * q[i + 1];
}
#endif
