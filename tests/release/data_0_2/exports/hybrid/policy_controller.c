/* Do not compile with -ffast-math, which removes the checks for NaN. */
#include "policy_controller.h"

#include <math.h>

#define CONTROLS CONTROLLER_CONTROLS
#define BASELINE_INPUTS (CONTROLLER_USES_BASELINE * CONTROLS)
#define HISTORY_INPUTS (CONTROLLER_HISTORY * CONTROLS)
#define NEPERS_PER_DB 0.115129255f

static const float low[CONTROLS] = CONTROLLER_LOW, high[CONTROLS] = CONTROLLER_HIGH;

static float limited(float command, int control)
{
    if (command > high[control]) return high[control];
    return command < low[control] ? low[control] : command;
}

/* As the policy sees a command: -1 at its lower limit and 1 at its upper one. */
static float share(float command, int control)
{
    const float centre = 0.5f * (high[control] + low[control]);
    return (limited(command, control) - centre) / (0.5f * (high[control] - low[control]));
}

static int is_sound(const float *values, int count)
{
    for (int i = 0; i < count; i++)
        if (values == NULL || !isfinite(values[i])) return 0;
    return 1;
}

policy_status_t policy_controller_load(policy_controller_t *controller, const uint8_t *file,
                                       size_t size)
{
    const policy_status_t status = policy_load(&controller->policy, file, size);
    if (status == POLICY_OK) policy_controller_reset(controller);
    return status;
}

void policy_controller_reset(policy_controller_t *controller)
{
    policy_reset(&controller->policy);
    controller->has_stepped = 0;
    for (int i = 0; i < HISTORY_INPUTS; i++) controller->history[i] = 0.0f;
}

policy_status_t policy_controller_step(policy_controller_t *controller, const float *observation,
                                       const float *baseline_command, const float *last_command,
                                       float output[CONTROLLER_OUTPUTS])
{
    float inputs[POLICY_OBSERVATIONS], outputs[POLICY_OUTPUTS], *input = inputs;
    float *const history = controller->history;

    if (!is_sound(observation, CONTROLLER_OBSERVATIONS)
        || !is_sound(baseline_command, BASELINE_INPUTS)
        || !is_sound(last_command, CONTROLLER_HISTORY > 0 ? CONTROLS : 0))
        return POLICY_BAD_OBSERVATION;
    for (int i = HISTORY_INPUTS - 1; i >= 0 && controller->has_stepped; i--)
        history[i] = i < CONTROLS ? share(last_command[i], i) : history[i - CONTROLS];
    controller->has_stepped = 1;

    for (int i = 0; i < CONTROLLER_OBSERVATIONS; i++) *input++ = observation[i];
    for (int i = 0; i < BASELINE_INPUTS; i++) *input++ = share(baseline_command[i], i);
    for (int i = 0; i < HISTORY_INPUTS; i++) *input++ = history[i];
    const policy_status_t status = policy_step(&controller->policy, inputs, outputs);
    if (status != POLICY_OK) return status;

    for (int i = 0; i < CONTROLLER_OUTPUTS; i++) {
#if CONTROLLER_GIVES_GAINS
        static const float nominal[CONTROLLER_OUTPUTS] = CONTROLLER_NOMINAL_GAINS;
        output[i] = nominal[i] * expf(NEPERS_PER_DB * outputs[i]);
#elif CONTROLLER_USES_BASELINE
        output[i] = limited(limited(baseline_command[i], i) + outputs[i], i);
#else
        output[i] = limited(outputs[i], i);
#endif
    }
    return POLICY_OK;
}
