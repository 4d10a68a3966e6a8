"""The columns of the `flights` table, which has one row a vehicle. Units are SI and radians.

"Angles" are always angle of attack, sideslip and bank: alpha, beta, mu.
"""

from spacectl.tasks.reentry.aero import COEFFICIENTS

# Integrated: inertial position and velocity, the quaternion from body to inertial axes, body rates.
POSITION, VELOCITY, ATTITUDE, BODY_RATE = 0, 3, 6, 10
INTEGRATED = 13

# Moved once a tick. The flaps are right, then left.
FLAP, FLAP_RATE, ANGLE, MEASURED, MEASURED_RATE = 13, 15, 17, 20, 23
MOVING = 26

# Held through a control step. A command is delta_e, delta_a and yaw torque; tensors are by rows.
OLD_COMMAND, COMMAND, MASS, FLAP_BANDWIDTH, INERTIA, INVERSE_INERTIA = 26, 29, 32, 33, 34, 43
DENSITY, AERO = 52, 53
HELD = AERO + len(COEFFICIENTS)
(
    CN1, CN2, CA, CN_DE, CY_BETA,
    CM45, CM_ALPHA, CM_DE, CM_Q,
    CL_BETA, CL_DA, CL_P,
    CN_BETA, CN_DA, CN_R,
) = range(AERO, HELD)  # fmt: skip

# Air data. Gamma is the flight-path angle and chi the course, both relative to the air.
FEEDFORWARD_AT_45, FEEDFORWARD_SLOPE, ALTITUDE, SPEED, MACH, QBAR, GAMMA, CHI = range(68, 76)

# Guidance, and how well it is followed: three angles each from TARGET on.
GAMMA_TARGET, HEADING_BAND, BANK_SIGN = 76, 77, 78
TARGET, TARGET_RATE, ERROR, ERROR_RATE, ERROR_INTEGRAL = 79, 82, 85, 88, 91
COLUMNS = 94
