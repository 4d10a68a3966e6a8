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
    "cubesat": (
        "baseline=cubesat_margins controller.objective=settling_s controller.spread=0.2 "
        "controller.population=16 steps=9_000_000 evaluation.interval_steps=900_000 "
        "evaluation.validation_episodes=100 task.avionics.command_delay_s={choice:[0,1]} "
        "task.avionics.sensor_delay_s={choice:[0,0.2]} task.training.max_steps=null "
        "baseline.gains={braking_share:0.7,final_gain_per_s:0.12,rate_limit_dps:9,"
        "rate_gain_per_s:0.33,z_rate_gain_per_s:0.35,feedforward_share:0,dumping_per_s:0.005,"
        "trim_per_s2:0.004,trim_within_deg:12,prediction_s:1.8} controller.cases=64"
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
