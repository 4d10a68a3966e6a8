# An adapter around existing flight code.
file: flight_adapter.c
sources: [flight/pointing.c]
tasks: [smallsat]
gains: {kp_nm_per_rad: 0.6, kd_nms_per_rad: 5.0}
