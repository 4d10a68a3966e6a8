/* Runs a policy exported by spacectl. C99, single precision, no heap, no recursion, no globals.
 *
 *     static policy_t policy;
 *     policy_load(&policy, file, size);            once, and after each upload
 *     policy_reset(&policy);                       at the start of a manoeuvre
 *     policy_step(&policy, observation, output);   once a control period
 */
#ifndef POLICY_H
#define POLICY_H

#include <stddef.h>
#include <stdint.h>

#include "policy_interface.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    POLICY_OK = 0,
    POLICY_BAD_FORMAT,      /* not a weight file of this version, or an inconsistent one */
    POLICY_BAD_CHECKSUM,    /* damaged or cut short */
    POLICY_WRONG_INTERFACE, /* its observations or outputs are not those of policy_interface.h */
    POLICY_TOO_LARGE,       /* it needs more than POLICY_ARENA_FLOATS */
    POLICY_NOT_LOADED,
    POLICY_BAD_OBSERVATION, /* NaN or infinity; the recurrent state is unchanged */
    POLICY_OVERFLOW         /* NaN or infinity inside the network; call policy_reset */
} policy_status_t;

/* Must start as zeros, as a static one does. */
typedef struct {
    const uint8_t *file;
    float arena[POLICY_ARENA_FLOATS]; /* the recurrent state, then the layers' values */
} policy_t;

/* Checks a weight file, switches to it and resets. After a failure the previous file stays in use.
 * The bytes are read in place, in flash or RAM and at any alignment, so they must stay unchanged. */
policy_status_t policy_load(policy_t *policy, const uint8_t *file, size_t size);

/* Clears the recurrent state. */
void policy_reset(policy_t *policy);

/* Takes raw observations and gives outputs in physical units. Writes them only with POLICY_OK. */
policy_status_t policy_step(policy_t *policy, const float observation[POLICY_OBSERVATIONS],
                            float output[POLICY_OUTPUTS]);

/* The exported policy.bin, if policy_weights.c is linked. */
extern const uint8_t policy_weights[];
extern const size_t policy_weights_size;

#ifdef __cplusplus
}
#endif
#endif
