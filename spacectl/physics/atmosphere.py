"""Earth's standard atmosphere (US 1976), continued isothermally above 84.852 km."""

import math

import numpy as np

from spacectl.physics.compiled import kernel

_GAS_CONSTANT_J_PER_KG_K = 287.053
_HEAT_CAPACITY_RATIO = 1.4
_GRAVITY_OVER_R_K_PER_M = 9.80665 / _GAS_CONSTANT_J_PER_KG_K
_GEOPOTENTIAL_RADIUS_M = 6_356_766.0
_BASE_M = np.array([0.0, 11_000, 20_000, 32_000, 47_000, 51_000, 71_000, 84_852])
_LAPSE_K_PER_M = np.array([-6.5, 0.0, 1.0, 2.8, 0.0, -2.8, -2.0, 0.0]) / 1000
_BASE_K = 288.15 + np.append(0.0, np.cumsum(_LAPSE_K_PER_M[:-1] * np.diff(_BASE_M)))
_BASE_PA = np.array([101_325, 22_632.06, 5474.889, 868.0187, 110.9063, 66.93887, 3.95642, 0.373384])


@kernel
def standard_atmosphere(altitude_m: float) -> tuple[float, float]:
    """Density (kg/m³) and speed of sound (m/s) at a geometric altitude."""
    height_m = _GEOPOTENTIAL_RADIUS_M * altitude_m / (_GEOPOTENTIAL_RADIUS_M + altitude_m)
    layer = 0
    for base_m in _BASE_M[1:]:
        layer += height_m >= base_m
    rise_m, lapse, base_k = height_m - _BASE_M[layer], _LAPSE_K_PER_M[layer], _BASE_K[layer]
    kelvin = base_k + lapse * rise_m
    metres_per_k = rise_m / base_k if lapse == 0.0 else math.log(kelvin / base_k) / lapse
    pressure_pa = _BASE_PA[layer] * math.exp(-_GRAVITY_OVER_R_K_PER_M * metres_per_k)
    energy = _GAS_CONSTANT_J_PER_KG_K * kelvin
    return pressure_pa / energy, math.sqrt(_HEAT_CAPACITY_RATIO * energy)
