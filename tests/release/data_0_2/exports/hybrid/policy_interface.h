/* Written by spacectl export: what this policy takes and gives. */
#ifndef POLICY_INTERFACE_H
#define POLICY_INTERFACE_H

/* The baseline law is not included. With controller=residual the network only adjusts that
 * law, so the outputs of policy_step and policy.onnx are not actuator commands. Your software
 * must run the law, and give its command to policy_controller_step or controller.onnx. */
/* The supervisor's out-of-distribution detector is not included. The network acts on every
 * observation, however unlike those of its training. */
#define POLICY_OBSERVATIONS 8
#define POLICY_OUTPUTS 3
#define POLICY_INTERFACE_ID 0x4ad228b9u
#define POLICY_HAS_CONTROLLER 1

/* Bounds the networks that can be loaded. export.json gives each one's arena_floats. */
#ifndef POLICY_ARENA_FLOATS
#define POLICY_ARENA_FLOATS 2048
#endif

enum {
    POLICY_IN_VX_ERROR,
    POLICY_IN_VY_ERROR,
    POLICY_IN_VZ_ERROR,
    POLICY_IN_TIME_TO_GO,
    POLICY_IN_ALTITUDE,
    POLICY_IN_BASELINE_FX_N_SHARE, /* -1 at the command's lower limit, 1 at its upper one */
    POLICY_IN_BASELINE_FY_N_SHARE, /* -1 at the command's lower limit, 1 at its upper one */
    POLICY_IN_BASELINE_FZ_N_SHARE, /* -1 at the command's lower limit, 1 at its upper one */
};
/* Former names, for code that uses them. Their units do not apply. */
#define POLICY_IN_BASELINE_FX_N POLICY_IN_BASELINE_FX_N_SHARE
#define POLICY_IN_BASELINE_FY_N POLICY_IN_BASELINE_FY_N_SHARE
#define POLICY_IN_BASELINE_FZ_N POLICY_IN_BASELINE_FZ_N_SHARE

enum {
    POLICY_OUT_ADDED_FX_N, /* -7500 to 7500 */
    POLICY_OUT_ADDED_FY_N, /* -7500 to 7500 */
    POLICY_OUT_ADDED_FZ_N, /* -7500 to 7500 */
};

#endif
