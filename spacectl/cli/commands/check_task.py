"""Simulate a task and its classical law briefly, and find the usual mistakes.

  spacectl check-task probe
  spacectl check-task docking baseline=my_law

Without --config-dir, your task, law or navigation NAME is looked for in the folder NAME.
The exit code is 1 if there is a mistake.
"""

import argparse
from pathlib import Path

from spacectl.cli import options

_GROUPS = ("task", "baseline", "navigation")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a task, or a law of your own")
    options.add_overrides(parser)


def run(arguments: argparse.Namespace) -> int:
    from spacectl.config.compose import Composer
    from spacectl.evaluation.task_checks import check_task
    from spacectl.tasks.outside.own.loader import blaming

    folder = Path(arguments.name.removeprefix("task="))
    chosen = (override.partition("=") for override in arguments.overrides)
    parts = [Path(name) for group, _, name in chosen if group in _GROUPS]
    nearby = [f for f in (folder, *parts) if any((f / group).is_dir() for group in _GROUPS)]
    composer = Composer(arguments.config_dirs or [str(found) for found in nearby])
    choices = [f"task={folder.name}"]
    if folder.name in composer.groups["baseline"].keys() - composer.groups["task"].keys():
        choices = [f"baseline={folder.name}"]
        tasks = composer.compose_groups(choices)["baseline"].get("tasks", [])
        choices += [f"task={task}" for task in tasks[:1]]
    config = composer.compose([*choices, *arguments.overrides])
    files = [getattr(getattr(config, group), "file", folder.name) for group in _GROUPS]
    with blaming(*map(Path, files)):
        outcomes = check_task(config)
    for check, outcome in outcomes.items():
        print(f"{check}: {outcome}")
    return int(set(outcomes.values()) != {"ok"})
