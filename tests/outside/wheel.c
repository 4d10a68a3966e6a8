/* A flywheel, w' = limited torque / inertia, for FMI 2 and 3. Macros give it habits of real FMUs. */
#include <math.h>
#include <stdlib.h>

enum { TORQUE, RATE, INERTIA, LIMIT, W, MODE, COUNT };
enum { OK, FATAL = 4 };

static double shared[COUNT];
static int corrupted;

static double *at(double *v, unsigned reference)
{
    return SHARED && (reference == INERTIA || reference == LIMIT) ? &shared[reference] : &v[reference];
}
static int reset(double *v)
{
    v[TORQUE] = v[MODE] = 0, v[W] = 1, *at(v, INERTIA) = 2, *at(v, LIMIT) = OPEN ? INFINITY : 5;
    return OK;
}
static void *make(void)
{
    double *v = calloc(COUNT, sizeof *v);
    reset(v);
    return v;
}
static int get(double *v, unsigned *r, size_t n, double *x)
{
    v[RATE] = corrupted ? 0 : v[W];
    for (size_t i = 0; i < n; i++)
        x[i] = *at(v, r[i]);
    return OK;
}
static int set(double *v, unsigned *r, size_t n, double *x)
{
    for (size_t i = 0; i < n; i++)
        *at(v, r[i]) = x[i];
    return OK;
}
static int step(double *v, double h)
{
    double limit = *at(v, LIMIT);
    if (*at(v, INERTIA) == 13)
        return corrupted = 1, FATAL;
    if (FIXED_STEP)
        h = 0.2 * floor(h / 0.2 + 1e-9);
    v[W] += h * fmax(-limit, fmin(limit, v[TORQUE] + v[MODE])) / *at(v, INERTIA);
    return OK;
}

#define BOTH(name, arguments, body) int fmi2##name arguments body int fmi3##name arguments body
void *fmi2Instantiate(void) { return make(); }
void *fmi3InstantiateCoSimulation(void) { return make(); }
BOTH(FreeInstance, (void *v), { free(v); return OK; })
BOTH(Reset, (double *v), { return reset(v); })
BOTH(EnterInitializationMode, (void), { return OK; })
BOTH(ExitInitializationMode, (double *v), { if (GUESS) v[W] = 1; return OK; })
BOTH(DoStep, (double *v, double t, double h), { return step(v, h); })
int fmi2SetupExperiment(void) { return OK; }
int fmi2GetReal(double *v, unsigned *r, size_t n, double *x) { return get(v, r, n, x); }
int fmi2SetReal(double *v, unsigned *r, size_t n, double *x) { return set(v, r, n, x); }
int fmi3GetFloat64(double *v, unsigned *r, size_t n, double *x) { return get(v, r, n, x); }
int fmi3SetFloat64(double *v, unsigned *r, size_t n, double *x) { return set(v, r, n, x); }
int fmi3SetUInt8(double *v, unsigned *r, size_t n, unsigned char *x) { return v[MODE] = *x, OK; }
int fmi3SetInt64(double *v, unsigned *r, size_t n, long long *x) { return v[MODE] = *x, OK; }
