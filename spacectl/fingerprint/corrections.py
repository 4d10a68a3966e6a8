"""Corrections to built-in plants. Results from before and after one are never paired."""

from collections.abc import Callable
from typing import NamedTuple

from spacectl.fingerprint.conditions import TRAINED, Settings, tested_on

_ONCE_AVERAGED = ("docking", "inspection", "mars_landing", "mars_radar", "cubesat", "reentry")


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


def _averaged_its_delay(test: Settings) -> bool:
    delayed = any(key.startswith(f"{TRAINED}command_delay_s") for key in test)
    listed = "randomization.digest" in test
    averaged = test.get("task.name") in _ONCE_AVERAGED and "task.code_hash" not in test
    gusty = test.get("task.name") == "asteroid_landing" and bool(test.get("dynamics.force_noise_n"))
    return (averaged or gusty) and (delayed or listed) and not test.get("dynamics.basilisk.enabled")


# docs/release-notes.md describes each under its name.
CORRECTIONS = {
    "measured-start-speed": Correction(
        "a lander's velocity field is scaled by its measured start speed, not the true one",
        _lands_on_noisy_start_speed,
    ),
    "true-delay": Correction(
        "a delayed command arrives within a step, and is not averaged with the one before",
        _averaged_its_delay,
    ),
}


def corrections_for(settings: Settings) -> tuple[str, ...]:
    test = tested_on(settings)
    return tuple(name for name, correction in CORRECTIONS.items() if correction.applies(test))
