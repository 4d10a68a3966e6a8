import numpy as np
from scipy.spatial.transform import Rotation

from spacectl.physics.rotations import about_axis, attitude_rate, multiply, normalise, rotate


def test_quaternions_agree_with_scipy():
    p, q, v = normalise((1.0, 2.0, -3.0, 0.5)), about_axis((0.0, 0.6, 0.8), 2.0), (0.3, -1.0, 2.0)
    first = Rotation.from_quat(p, scalar_first=True)
    expected = (first * Rotation.from_rotvec([0, 1.2, 1.6])).apply(v)
    np.testing.assert_allclose(rotate(multiply(p, q), v), expected)
    later = (first * Rotation.from_rotvec(1e-7 * np.array(v))).as_quat(scalar_first=True)
    np.testing.assert_allclose(attitude_rate(p, v), (later - p) / 1e-7, atol=1e-6)
