/* On the target, call the functions of policy_self_test.h. Where there is a console:
 *
 *     cc -std=c99 -O2 -DPOLICY_SELF_TEST_MAIN policy*.c -lm -o self_test && ./self_test
 */
#include "policy_self_test.h"

#include "policy_test_vectors.h"

static int agree(const float *found, const float *expected, const float *tolerance, int count)
{
    for (int i = 0; i < count; i++) {
        const float error = found[i] - expected[i];
        if (!(error <= tolerance[i] && -error <= tolerance[i])) return 0;
    }
    return 1;
}

static int refuses_nan(policy_t *policy)
{
    float observation[POLICY_OBSERVATIONS] = {0.0f}, output[POLICY_OUTPUTS];
    volatile union { uint32_t bits; float value; } not_a_number = {0x7FC00000u};
    observation[0] = not_a_number.value;
    return policy_step(policy, observation, output) == POLICY_BAD_OBSERVATION;
}

int policy_self_test(policy_t *policy)
{
    float output[POLICY_OUTPUTS];
    int failed = 0;

    for (int i = 0; i < TEST_VECTORS && !failed; i++) {
        if (test_reset[i]) policy_reset(policy);
        if (policy_step(policy, policy_observation[i], output) != POLICY_OK
            || !agree(output, policy_output[i], policy_tolerance, POLICY_OUTPUTS))
            failed = i + 1;
    }
    if (!failed && !refuses_nan(policy)) failed = POLICY_SELF_TEST_NAN_ACCEPTED;
    policy_reset(policy);
    return failed;
}

#if POLICY_HAS_CONTROLLER
int policy_controller_self_test(policy_controller_t *controller)
{
    float output[CONTROLLER_OUTPUTS];
    int failed = 0;

    for (int i = 0; i < TEST_VECTORS && !failed; i++) {
        if (test_reset[i]) policy_controller_reset(controller);
        /* The policy's inputs start with the task's observations. */
        if (policy_controller_step(controller, policy_observation[i],
                                   controller_baseline_command[i], controller_last_command[i],
                                   output) != POLICY_OK
            || !agree(output, controller_output[i], controller_tolerance, CONTROLLER_OUTPUTS))
            failed = i + 1;
    }
    policy_controller_reset(controller);
    return failed;
}
#endif

#ifdef POLICY_SELF_TEST_MAIN
#include <stdio.h>

static int report(const char *name, int failed)
{
    if (failed == POLICY_SELF_TEST_NAN_ACCEPTED) printf("%s: FAILED, a NaN was accepted\n", name);
    else if (failed) printf("%s: FAILED at vector %d\n", name, failed);
    else printf("%s: passed %d vectors\n", name, TEST_VECTORS);
    return failed != 0;
}

int main(void)
{
    static policy_t policy;
    policy_load(&policy, policy_weights, policy_weights_size);
    int failed = report("policy", policy_self_test(&policy));
#if POLICY_HAS_CONTROLLER
    static policy_controller_t controller;
    policy_controller_load(&controller, policy_weights, policy_weights_size);
    failed |= report("controller", policy_controller_self_test(&controller));
#endif
    return failed;
}
#endif
