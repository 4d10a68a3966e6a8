"""What a run was tested on, in words."""

from collections.abc import Sequence
from contextlib import closing
from statistics import NormalDist

from spacectl.config.avionics import AVIONICS
from spacectl.config.resolve import settings
from spacectl.config.schema import IDEAL_AVIONICS, RunConfig
from spacectl.fingerprint.conditions import TRAINED, Settings, tested_on
from spacectl.support.formats import readable
from spacectl.tasks.task import build_task

_MOST_NAMED_PARAMETERS = 6


def in_words(
    settings: Settings, longest_episode: str | None = None, changed: Sequence[str] = ()
) -> str:
    """Which dispersions, which avionics and how long an episode."""
    test = tested_on(settings)
    dynamics = test.get("dynamics.name", "none")
    plant = f"{test.get('task.name')}" + f" with {dynamics} dynamics" * (dynamics != "none")
    spans = [
        f"{name} {readable(low)}" + f" to {readable(high)}" * (high > low)
        for name, (low, high) in ranges(test).items()
    ]
    dispersed = bool(ranges(test).keys() - AVIONICS.keys()) or "randomization.digest" in test
    if len(spans) > _MOST_NAMED_PARAMETERS:
        spans[_MOST_NAMED_PARAMETERS - 1 :] = [f"{len(spans) - _MOST_NAMED_PARAMETERS + 1} more"]
    drawn = test["randomization"]
    vehicle = "the nominal vehicle (nothing is dispersed)"
    if dispersed and drawn != "none":
        vehicle = f"the {drawn} dispersions"
    elif dispersed:  # a task may vary its trajectory even for the nominal vehicle
        varies = any(high > low for k, (low, high) in ranges(test).items() if k not in AVIONICS)
        vehicle = "the dispersions given" if varies else "a changed vehicle"
    if changed:
        vehicle = vehicle.replace("the nominal", "one") + f", changed to {' '.join(changed)},"
    avionics = f"{test['avionics.name']} avionics"
    if test["avionics.name"] == IDEAL_AVIONICS and ranges(test).keys() & AVIONICS.keys():
        avionics = "the avionics given"
    text = f"{plant}, {vehicle} and {avionics}" + f" ({', '.join(spans)})" * bool(spans)
    return text + (f", in episodes of up to {longest_episode}" if longest_episode else "")


def conditions_in_words(config: RunConfig, changed: Sequence[str] = ()) -> str:
    with closing(build_task(config, 1, "test")) as task:
        return in_words(settings(config), task.longest_episode(), changed)


def ranges(settings: Settings) -> dict[str, tuple[float, float]]:
    """The span of each dispersed parameter; for a normal one, of its middle 99.7%."""
    found = {}
    for key, value in settings.items():
        name, _, form = key.removeprefix(TRAINED).partition(".")
        if key.startswith(TRAINED) and form != "each_episode" and value is not None:
            numbers = value if isinstance(value, list) else [value]
            if form == "normal":
                numbers = [NormalDist(*numbers).inv_cdf(share) for share in (0.00135, 0.99865)]
            found[name] = float(min(numbers)), float(max(numbers))
    return found


def differences(tests: Sequence[Settings]) -> list[str]:
    """For each of several tests, the fewest `key=value` that tell it from the others."""
    keys: list[str] = []
    count = 1
    # The task comes first, and a group's choice before the keys that follow from it.
    every = dict.fromkeys(key for test in tests for key in test)
    for key in sorted(every, key=lambda k: (k != "task.name", "." in k.removesuffix(".name"))):
        finer = len({repr([test.get(k) for k in (*keys, key)]) for test in tests})
        if finer > count:
            keys, count = [*keys, key], finer
    return [
        " ".join(f"{key.removesuffix('.name')}={test.get(key, 'unset')}" for key in keys)
        for test in tests
    ]
