"""The closed loop at work, here and in version 0.2.0, which take turns.

`evaluate` scores the `_robust` policies on their own test cases. PPO trains their architectures
afresh, and two plain policies.
"""

import measure
import pandas as pd
import release

from spacectl.cli.options import print_table

POLICIES = ("docking", "inspection", "asteroid", "mars_engine_failure", "cubesat", "reentry")
_HARD = "randomization=envelope avionics=realistic"
HYBRIDS = {
    "inspection": "task=inspection controller=gain_scheduling",
    "asteroid": "task=asteroid_landing controller=gain_scheduling baseline=field_dead_band",
    "mars": "task=mars_landing controller=residual baseline=gated",
    "cubesat": "task=cubesat controller=residual baseline=braking_curve",
    "reentry": "task=reentry controller=residual baseline=rate_pid",
}
PLAIN = {"docking": "task=docking", "mars": "task=mars_landing"}


def _row(kind: str, name: str, seconds: float, function: str, *arguments: str) -> dict[str, object]:
    folders = {"per_cpu_second": release.ROOT, "release": release.checkout(release.COMMIT_0_2)}
    works = {
        key: release.work_in(folder, "loop_works", function, *arguments)
        for key, folder in folders.items()
    }
    rates = measure.rates(works, seconds, digits=2)
    return {
        "work": kind,
        "name": name,
        **rates,
        "ratio": rates["per_cpu_second"] / rates["release"],
    }


def evaluation(seconds: float) -> pd.DataFrame:
    """In cases a CPU-second."""
    names = (f"{policy}_robust" for policy in POLICIES)
    return pd.DataFrame(_row("evaluate", name, seconds, "evaluation", name) for name in names)


def training(seconds: float) -> pd.DataFrame:
    """In steps a CPU-second."""
    return pd.DataFrame(
        _row(kind, name, seconds, "training", *words.split(), *more.split())
        for kind, commands, more in (("hybrid_ppo", HYBRIDS, _HARD), ("plain_ppo", PLAIN, ""))
        for name, words in commands.items()
    )


def main() -> None:
    parser = measure.parser(__doc__, seconds=3)
    parser.add_argument("--only", choices=("evaluation", "training"))
    arguments = parser.parse_args()
    parts = (part for part in (evaluation, training) if arguments.only in (None, part.__name__))
    print_table(pd.concat(part(arguments.seconds) for part in parts), arguments.format)


if __name__ == "__main__":
    main()
