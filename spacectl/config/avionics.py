"""The context parameters that every closed-loop task has."""

# Each with its ideal value.
ACTUATOR_PARAMETERS = {"command_delay_s": 0.0, "command_gain": 1.0, "actuator_lag_s": 0.0}
SENSOR_PARAMETERS = {"sensor_delay_s": 0.0, "sensor_noise_scale": 0.0}
# In the order of their random draws, so a new one goes last.
AVIONICS = ACTUATOR_PARAMETERS | SENSOR_PARAMETERS | {"actuator_gain": 1.0}
ACTUATOR_PARAMETERS |= {"actuator_gain": 1.0}
# The first acts before the actuators' limits, and the second after them.
GAINS = ("command_gain", "actuator_gain")
