/* The whole learned controller: the policy, with the scaling, history and limits around it.
 * Commands and gains are in the units that end their names in policy_controller_interface.h.
 *
 *     static policy_controller_t controller;
 *     policy_controller_load(&controller, file, size);   once, and after each upload
 *     policy_controller_reset(&controller);              at the start of a manoeuvre
 *     policy_controller_step(&controller, ...);          every CONTROLLER_PERIOD_S
 */
#ifndef POLICY_CONTROLLER_H
#define POLICY_CONTROLLER_H

#include "policy.h"
#include "policy_controller_interface.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Must start as zeros, as a static one does. */
typedef struct {
    policy_t policy;
    int has_stepped;
    /* The commands sent, as shares, newest first. The spare float keeps it from being empty. */
    float history[CONTROLLER_HISTORY * CONTROLLER_CONTROLS + 1];
} policy_controller_t;

/* As policy_load. The limits and gains are compiled in, and stay as they are. */
policy_status_t policy_controller_load(policy_controller_t *controller, const uint8_t *file,
                                       size_t size);

/* Clears the recurrent state and the history. */
void policy_controller_reset(policy_controller_t *controller);

/* observation       the task's observations
 * baseline_command  what the classical law commands now at its nominal gains, limited or not;
 *                   NULL unless CONTROLLER_USES_BASELINE
 * last_command      what was sent to the actuators one period ago, ignored after a reset;
 *                   NULL unless CONTROLLER_HISTORY is above zero
 * output            the command within its limits, or if CONTROLLER_GIVES_GAINS the gains at which
 *                   to run the law in this period; written only with POLICY_OK
 */
policy_status_t policy_controller_step(policy_controller_t *controller, const float *observation,
                                       const float *baseline_command, const float *last_command,
                                       float output[CONTROLLER_OUTPUTS]);

#ifdef __cplusplus
}
#endif
#endif
