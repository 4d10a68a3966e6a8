"""Tune a law under 6 dB and 30 degrees: `python studies/tune_margins.py TASK OUTPUT [OVERRIDES]`.

It prints the gains for conf/baseline/TASK_margins.yaml. The delays take only the ends of their
ranges, where the margins are smallest.
"""

import argparse

from spacectl.orchestration.in_process import train_in_process

SHARED = (
    "controller=tuned randomization=envelope avionics=realistic tracker=none "
    "controller.min_success=1 evaluation.episodes=8 "
    "controller.requirements=[success,'gain_margin_db>=6.2','phase_margin_deg>=31']"
)
# Each search starts from gains that are slow enough to be stable at both ends.
SEARCHES = {
    # With a second of delay, this law cannot have the margins and always succeed too.
    "cubesat": (
        "controller.requirements=['gain_margin_db>=6.2','phase_margin_deg>=31'] "
        "baseline=braking_curve controller.objective=success_rate controller.spread=0.25 "
        "controller.population=12 steps=2_400_000 evaluation.interval_steps=300_000 "
        "evaluation.validation_episodes=60 task.avionics.command_delay_s={choice:[0,1]} "
        "task.avionics.sensor_delay_s={choice:[0,0.2]} task.training.max_steps=null "
        "baseline.gains={final_gain_per_s:0.11,rate_gain_per_s:0.35,z_rate_gain_per_s:0.45,"
        "prediction_s:1.6,braking_share:0.6} controller.cases=48"
    ),
    "smallsat": (
        "controller.objective=settling_s controller.spread=0.25 controller.population=10 "
        "controller.cases=8 steps=560_000 evaluation.interval_steps=280_000 "
        "evaluation.validation_episodes=40 task.avionics.command_delay_s={choice:[0,0.1]}"
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=SEARCHES)
    parser.add_argument("output")
    parser.add_argument("overrides", nargs="*")
    arguments = parser.parse_args()
    words = f"task={arguments.task} {SHARED} {SEARCHES[arguments.task]}".split()
    (run,) = train_in_process(*words, *arguments.overrides, f"output={arguments.output}")
    record = run.record()
    print(record["error"] or "".join(f"  {k}: {v}\n" for k, v in record["gains"].items()))
    print(f"Chosen at {record.get('policy_steps')} steps, in {record['cpu_seconds']} CPU-seconds.")


if __name__ == "__main__":
    main()
