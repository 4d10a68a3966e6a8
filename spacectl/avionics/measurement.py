"""What a task declares about a sensor. Reading a config imports this, so it has no kernels."""

import math
from dataclasses import dataclass

from spacectl.errors import UserError

# What `sensor_noise_scale` multiplies.
ERRORS = ("noise", "bias", "random_walk", "resolution", "dropout_probability")


@dataclass(frozen=True)
class Measurement:
    """One quantity that the flight computer knows.

    Its errors are a typical sensor's, in its own unit. `sensor_noise_scale` multiplies them all,
    so ideal avionics have none. The sample period always holds.

    Args:
        name: It ends in the unit.
        noise: The standard deviation of each sample's own error.
        period: For an angle that wraps around, the size of a full turn.
        quaternion: Set on four neighbours that form a unit quaternion. The first one's sample
            period and dropouts hold for all four.
        bias: The standard deviation of an offset that each episode draws.
        random_walk: The standard deviation by which that offset moves in one second.
        resolution: Readings are rounded to multiples of this.
        sample_period_s: A reading is held until the first step at which another sample is due.
        dropout_probability: That a sample is lost, so that the last one is held for longer.
    """

    name: str
    noise: float = 0.0
    period: float | None = None
    quaternion: bool = False
    bias: float = 0.0
    random_walk: float = 0.0
    resolution: float = 0.0
    sample_period_s: float = 0.0
    dropout_probability: float = 0.0

    def __post_init__(self) -> None:
        for key in (*ERRORS, "sample_period_s"):
            if not 0 <= getattr(self, key) < math.inf:
                raise UserError(f"The measurement {self.name} needs a finite {key} of 0 or more.")
        if self.dropout_probability > 1:
            raise UserError(
                f"The measurement {self.name} needs a dropout_probability of at most 1."
            )

    @property
    def has_errors(self) -> bool:
        return any(getattr(self, key) for key in ERRORS)
