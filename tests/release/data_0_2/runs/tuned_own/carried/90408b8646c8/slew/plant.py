def delivered(torque_nm):
    return 1.0 * torque_nm
