/* Checks that this processor and compiler give the outputs that Python gave, for the weights that
 * were exported with these files. Each function takes an object with those weights loaded, and
 * leaves it reset. It returns 0, or the number from 1 of the first test vector that fails. */
#ifndef POLICY_SELF_TEST_H
#define POLICY_SELF_TEST_H

#include "policy.h"
#if POLICY_HAS_CONTROLLER
#include "policy_controller.h"
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Returned if a NaN is not refused, as after compiling with -ffast-math. */
#define POLICY_SELF_TEST_NAN_ACCEPTED (-1)

int policy_self_test(policy_t *policy);
#if POLICY_HAS_CONTROLLER
int policy_controller_self_test(policy_controller_t *controller);
#endif

#ifdef __cplusplus
}
#endif
#endif
