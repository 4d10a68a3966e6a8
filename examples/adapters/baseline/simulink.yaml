# An adapter around code in Simulink Coder's reusable-function form.
file: simulink_adapter.c
sources: [generated/acs.c]
tasks: [smallsat]
gains: {kp_nm_per_rad: 0.6, kd_nms_per_rad: 5.0}
