"""Simulate a task and its classical law briefly, and find the usual mistakes.

  spacectl check-task probe
  spacectl check-task docking baseline=my_law

Without --config-dir, your task or law NAME is looked for in the folder NAME.
The exit code is 1 if there is a mistake.
"""

import argparse
from pathlib import Path

from spacectl.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a task, or a law of your own")
    options.add_overrides(parser)


def run(arguments: argparse.Namespace) -> int:
    from spacectl.config.compose import Composer
    from spacectl.evaluation.task_checks import check_task
    from spacectl.tasks.outside.own.loader import blaming

    folder = Path(arguments.name.removeprefix("task="))
    laws = [Path(t.partition("=")[2]) for t in arguments.overrides if t.startswith("baseline=")]
    nearby = [f for f in (folder, *laws) if (f / "task").is_dir() or (f / "baseline").is_dir()]
    composer = Composer(arguments.config_dirs or [str(found) for found in nearby])
    choices = [f"task={folder.name}"]
    if folder.name in composer.groups["baseline"].keys() - composer.groups["task"].keys():
        choices = [f"baseline={folder.name}"]
        tasks = composer.compose_groups(choices)["baseline"].get("tasks", [])
        choices += [f"task={task}" for task in tasks[:1]]
    config = composer.compose([*choices, *arguments.overrides])
    files = [getattr(section, "file", folder.name) for section in (config.task, config.baseline)]
    with blaming(*map(Path, files)):
        outcomes = check_task(config)
    for check, outcome in outcomes.items():
        print(f"{check}: {outcome}")
    return int(set(outcomes.values()) != {"ok"})
