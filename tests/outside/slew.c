/* The slew of `spacectl new-task` as a co-simulation FMU, for FMI 2 or 3.
 *
 * Macros give it the habits of real FMUs. The parameter `fault` makes it fail in its third step.
 */
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifndef SOLVER_STEPS
#define SOLVER_STEPS 1
#endif

enum { TORQUE, ANGLE, RATE, INERTIA, DISTURBANCE, IMPULSE, FAULT, REALS };
/* Further value references: an integer, and in FMI 3 the angle and the rate as one array. */
enum { STEPS = REALS, STATE };
enum { OK, WARNING, DISCARD, ERROR };
enum { NONE, CRASHES, REPORTS_ERROR, HANGS, GIVES_NAN, ENDS_ITSELF };

typedef void (*Log2)(void *, const char *, int, const char *, const char *, ...);
typedef void (*Log3)(void *, int, const char *, const char *);
typedef struct {
    double real[REALS], time;
    int steps;
    bool stepping, ended;
    void *log;
} Model;

static void set_defaults(Model *m)
{
    *m = (Model){.real[INERTIA] = 10.0, .log = m->log};
}

static Model *instantiate(void *log)
{
#ifdef GLOBAL_STATE
    static Model only;
    Model *m = &only;
#else
    Model *m = malloc(sizeof *m);
#endif
#ifdef STALE_GLOBALS
    if (m->log)
        return m;
#endif
    m->log = log;
    set_defaults(m);
    return m;
}

static void release(Model *m)
{
#ifndef GLOBAL_STATE
    free(m);
#endif
}

static int reset(Model *m)
{
#if defined CRASH_ON_RESET
    abort();
#elif defined REFUSE_RESET
    return ERROR;
#elif defined STALE_GLOBALS
    m->time = m->stepping = 0;
#else
    set_defaults(m);
#endif
    return OK;
}

static int do_step(Model *m, double time, double step)
{
    double *x = m->real;
    if (!m->stepping || fabs(time - m->time) > 1e-9)
        return ERROR;
#ifdef LEAK
    memset(malloc(LEAK), 1, LEAK);
#endif
    for (int i = 0; i < SOLVER_STEPS; i++) {
        double h = step / SOLVER_STEPS, acceleration = (x[TORQUE] + x[DISTURBANCE]) / x[INERTIA];
        x[ANGLE] += x[RATE] * h + 0.5 * acceleration * h * h;
        x[RATE] += acceleration * h;
        x[IMPULSE] += fabs(x[TORQUE]) * h;
    }
    m->time += step;
    switch (++m->steps == 3 ? (int)x[FAULT] : NONE) {
    case CRASHES:
        *(volatile int *)NULL = 0;
    case REPORTS_ERROR:
#if FMI == 2
        ((Log2)m->log)(NULL, "slew", ERROR, "solver", "no convergence at t = %g", time);
#else
        ((Log3)m->log)(NULL, ERROR, "solver", "no convergence at t = 2");
#endif
        return ERROR;
    case HANGS:
        pause();
    case GIVES_NAN:
        x[RATE] = NAN;
        break;
    case ENDS_ITSELF:
        m->ended = true;
    }
    return OK;
}

static int transfer(Model *m, const unsigned *references, size_t count, double *values, bool set)
{
    for (size_t i = 0; i < count; i++) {
        size_t size = references[i] == STATE ? 2 : 1;
        double *own = &m->real[references[i] == STATE ? ANGLE : references[i]];
        if (set && m->stepping && references[i] != TORQUE)
            return ERROR;
        memcpy(set ? own : values, set ? values : own, size * sizeof *own);
        values += size;
    }
    return OK;
}

static int initialised(Model *m)
{
    m->stepping = true;
    return m->real[INERTIA] > 0 ? OK : ERROR;
}

#if FMI == 2
void *fmi2Instantiate(char *name, int type, char *guid, char *resources, void **callbacks)
{
    return instantiate(callbacks[0]);
}
void fmi2FreeInstance(Model *m) { release(m); }
int fmi2Reset(Model *m) { return reset(m); }
int fmi2SetupExperiment(Model *m) { return OK; }
int fmi2EnterInitializationMode(Model *m) { return OK; }
int fmi2ExitInitializationMode(Model *m) { return initialised(m); }
int fmi2GetReal(Model *m, unsigned *r, size_t n, double *x) { return transfer(m, r, n, x, false); }
int fmi2SetReal(Model *m, unsigned *r, size_t n, double *x) { return transfer(m, r, n, x, true); }
int fmi2GetInteger(Model *m, unsigned *r, size_t n, int *x) { return *x = m->steps, OK; }
int fmi2GetBooleanStatus(Model *m, int kind, int *x) { return *x = m->ended, OK; }
int fmi2DoStep(Model *m, double time, double step)
{
    int status = do_step(m, time, step);
    return m->ended ? DISCARD : status;
}
#else
void *fmi3InstantiateCoSimulation(char *name, char *token, char *resources, bool visible,
                                  bool logging, bool events, bool early, void *required,
                                  size_t count, void *environment, void *log)
{
    return instantiate(log);
}
void fmi3FreeInstance(Model *m) { release(m); }
int fmi3Reset(Model *m) { return reset(m); }
int fmi3EnterInitializationMode(Model *m) { return OK; }
int fmi3ExitInitializationMode(Model *m) { return initialised(m); }
int fmi3GetFloat64(Model *m, unsigned *r, size_t n, double *x) { return transfer(m, r, n, x, false); }
int fmi3SetFloat64(Model *m, unsigned *r, size_t n, double *x) { return transfer(m, r, n, x, true); }
int fmi3GetInt32(Model *m, unsigned *r, size_t n, int *x) { return *x = m->steps, OK; }
int fmi3DoStep(Model *m, double time, double step, bool final, bool *event, bool *ended)
{
    int status = do_step(m, time, step);
    *ended = m->ended;
    return status;
}
#endif
