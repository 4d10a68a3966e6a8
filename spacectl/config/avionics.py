"""The context parameters that every closed-loop task has."""

# Each with its ideal value.
ACTUATOR_PARAMETERS = {"command_delay_s": 0.0, "command_gain": 1.0, "actuator_lag_s": 0.0}
SENSOR_PARAMETERS = {"sensor_delay_s": 0.0, "sensor_noise_scale": 0.0}
AVIONICS = ACTUATOR_PARAMETERS | SENSOR_PARAMETERS
