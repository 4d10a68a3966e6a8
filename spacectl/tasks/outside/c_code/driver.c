/* Calls a user's three functions for each row of a batch, and survives their crashes.

Each argument is copied to just before a page that cannot be touched, so that going past its end
is caught at once and harms no other episode. */
#define _DEFAULT_SOURCE
#define _DARWIN_C_SOURCE
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

#include "spacectl_functions.h"

#define EXPORTED __attribute__((visibility("default")))
enum { STATE, GAINS, MEASURED, SENT, OUTPUT, ARGUMENTS };
enum { ROOM = 1 << 20, SIGNALS = 5, EXITED = -1, NO_MEMORY = -2 };

static const int spacectl_signals[SIGNALS] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
static struct sigaction spacectl_before[SIGNALS];
static char spacectl_stack[1 << 16], *spacectl_memory;
static sigjmp_buf spacectl_escape;
static pthread_t spacectl_caller;
/* After a crash, the argument that was overrun, or -1. */
EXPORTED volatile int spacectl_overrun;
/* The byte that outputs are filled with before a step. 255 makes them NaN. */
EXPORTED int spacectl_fill;

static char *end_of(int argument) { return spacectl_memory + (2 * argument + 1) * ROOM; }

static void release_signals(void) {
    for (int i = 0; i < SIGNALS; i++) sigaction(spacectl_signals[i], &spacectl_before[i], NULL);
}

static void caught(int number, siginfo_t *info, void *context) {
    if (!pthread_equal(pthread_self(), spacectl_caller)) { /* it is not the user's */
        release_signals();
        raise(number);
        return;
    }
    for (int i = 0; i < ARGUMENTS; i++)
        if ((uintptr_t)info->si_addr - (uintptr_t)end_of(i) < ROOM) spacectl_overrun = i;
    siglongjmp(spacectl_escape, number);
}

/* The user's code gets this one, and not the C library's. */
__attribute__((visibility("hidden"))) void exit(int status) { siglongjmp(spacectl_escape, EXITED); }

EXPORTED size_t spacectl_state_size(void) { return USER_STATE_SIZE(); }
EXPORTED char *spacectl_state_end(void) { return end_of(STATE); }

static void each_row(size_t rows, const size_t *bytes, char *const *tables, const char *started,
                     char *next_state) {
    char *at[ARGUMENTS];
    for (int i = 0; i < ARGUMENTS; i++) at[i] = end_of(i) - bytes[i];
    const double *gains = (double *)at[GAINS], *measured = (double *)at[MEASURED];
    for (size_t row = 0; row < rows; row++) {
        for (int i = 0; i < OUTPUT; i++) memcpy(at[i], tables[i] + row * bytes[i], bytes[i]);
        memset(at[OUTPUT], spacectl_fill, bytes[OUTPUT]);
        if (!started[row]) {
            memset(at[STATE], 0, bytes[STATE]);
            USER_RESET(at[STATE], gains, measured);
        }
        USER_STEP(at[STATE], gains, measured, (double *)at[SENT], (double *)at[OUTPUT]);
        memcpy(next_state + row * bytes[STATE], at[STATE], bytes[STATE]);
        memcpy(tables[OUTPUT] + row * bytes[OUTPUT], at[OUTPUT], bytes[OUTPUT]);
    }
}

static int map_memory(void) {
    char *memory = mmap(NULL, 2 * ARGUMENTS * ROOM, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (memory == MAP_FAILED) return 0;
    for (int i = 0; i < ARGUMENTS; i++)
        if (mprotect(memory + 2 * i * ROOM, ROOM, PROT_READ | PROT_WRITE)) return 0;
    spacectl_memory = memory;
    return 1;
}

/* Returns 0, the number of a signal, EXITED or NO_MEMORY. */
EXPORTED int spacectl_step(size_t rows, const size_t *bytes, char *const *tables,
                           const char *started, char *next_state) {
    if (!spacectl_memory && !map_memory()) return NO_MEMORY;
    /* A stack of its own lets the handler run when the user's has overflowed. */
    stack_t stack = {.ss_sp = spacectl_stack, .ss_size = sizeof spacectl_stack}, stack_before;
    struct sigaction action = {.sa_sigaction = caught};
    action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER;
    spacectl_caller = pthread_self();
    spacectl_overrun = -1;
    sigaltstack(&stack, &stack_before);
    for (int i = 0; i < SIGNALS; i++) sigaction(spacectl_signals[i], &action, &spacectl_before[i]);
    int outcome = sigsetjmp(spacectl_escape, 0);
    if (!outcome) each_row(rows, bytes, tables, started, next_state);
    release_signals();
    sigaltstack(&stack_before, NULL);
    return outcome;
}
