"""Write results/stability.csv: `python studies/stability.py [NAME...]`.

The stability margins of the shipped laws and policies, as the worst over their times and cases,
beside what they achieve on the same test cases. Those that are not named keep their rows.
"""

import argparse

import pandas as pd

import spacectl
from studies import tables
from studies.margins import BEST, closed_loop_policies

CASES = {"cubesat": 40, "smallsat": 200, "reentry": 8}
# The other tasks end on arrival, so their margins are those of holding the place reached.
OTHER_CASES = 10
# The laws with margins were developed in sight of the usual test cases.
FRESH = "evaluation.seed=2027"
METRICS = ["success_rate", "settling_s", "alpha_error_rms_deg"]


def contenders() -> dict[str, list[tuple[str, ...]]]:
    """The words of each, by name. A policy flies as it was trained."""
    found: dict[str, list[tuple[str, ...]]] = {}
    for task, cases in CASES.items():
        for law in ("best", f"{task}_margins"):
            words = "baseline", f"task={task}", f"baseline={law}", "randomization=envelope"
            found[f"{task}/{law}"] = [
                (*words, f"avionics={avionics}", f"episodes={cases}", FRESH)
                for avionics in ("ideal", "realistic")
            ]
    for policy in closed_loop_policies():
        found[policy] = [(policy, f"episodes={CASES.get(policy.partition('_')[0], OTHER_CASES)}")]
        if policy.endswith("_robust") and policy.partition("_")[0] not in CASES:
            found[f"{policy.removesuffix('_robust')}/best"] = [(*found[policy][0], *BEST)]
    return found


def measured(name: str, words: tuple[str, ...]) -> dict[str, object]:
    table = spacectl.stability(*words, "launcher.max_concurrent=1")
    flown = spacectl.evaluate(*words).iloc[0]
    together, alone = table[table["loop"] == "all"], table[table["loop"] != "all"]
    margins = ["gain_margin_db", "phase_margin_deg"]
    noted = together.dropna(subset="note")
    # A note's figures are those of its own time, which matters where there are several.
    when = noted["at_s"].map("At {:.0f} s, ".format) if len(together) > 1 else [""] * len(noted)
    return {
        "controller": name,
        "avionics": next((w.partition("=")[2] for w in words if "avionics=" in w), "as trained"),
        **together[["cases", "unstable_cases", "nonlinear_cases"]].max(),
        **alone[margins].min(skipna=False),
        **together[[*margins, "disk_margin"]].min(skipna=False).add_prefix("all_"),
        **flown.reindex(METRICS),
        "note": ". ".join(at + note for at, note in zip(when, noted["note"], strict=True)) or None,
        "words": " ".join(words),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="shipped policies, or TASK/LAW")
    every = contenders()
    for name in parser.parse_args().names or every:
        rows = pd.DataFrame([measured(name, words) for words in every[name]])
        tables.replace_rows(tables.stamped(rows), "stability", key="controller", digits=4)


if __name__ == "__main__":
    main()
