"""What a task declares about a sensor. Reading a config imports this, so it has no kernels."""

import math
from dataclasses import dataclass

from spacectl.errors import UserError


@dataclass(frozen=True)
class Measurement:
    """One quantity that the flight computer knows.

    Args:
        name: It ends in the unit.
        noise: The standard deviation of a typical sensor's error, at `sensor_noise_scale=1`.
        period: For an angle that wraps around, the size of a full turn.
        quaternion: Set on four neighbours that form a unit quaternion.
    """

    name: str
    noise: float = 0.0
    period: float | None = None
    quaternion: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.noise < math.inf:
            raise UserError(f"The measurement {self.name} needs a finite noise of 0 or more.")
