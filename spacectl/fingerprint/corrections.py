"""Corrections to built-in plants. Results from before and after one are never paired."""

from collections.abc import Callable
from typing import NamedTuple

from spacectl.fingerprint.conditions import TRAINED, Settings, tested_on


class Correction(NamedTuple):
    what: str
    # Whether it changes the results of a test, given as by `tested_on`.
    applies: Callable[[Settings], bool]


def _lands_on_noisy_start_speed(test: Settings) -> bool:
    noisy = any(key.startswith(f"{TRAINED}sensor_noise_scale") for key in test)
    lands = test.get("task.name") in ("mars_landing", "asteroid_landing")
    from_start = not test.get("task.shaping.speed_mps") and "task.code_hash" not in test
    listed = "randomization.digest" in test  # a file of cases may have a column of noise
    return lands and from_start and (noisy or listed)


# docs/release-notes.md describes each under its name.
CORRECTIONS = {
    "measured-start-speed": Correction(
        "a lander's velocity field is scaled by its measured start speed, not the true one",
        _lands_on_noisy_start_speed,
    ),
}


def corrections_for(settings: Settings) -> tuple[str, ...]:
    test = tested_on(settings)
    return tuple(name for name, correction in CORRECTIONS.items() if correction.applies(test))
