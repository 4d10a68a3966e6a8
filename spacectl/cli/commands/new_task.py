"""Write a small working task and its study, to be turned into your own vehicle."""

import argparse
import shlex
from pathlib import Path

from spacectl.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("-o", "--output", type=Path, help="the folder to write; default: NAME")
    parser.add_argument(
        "--fmu", type=Path, metavar="FILE", help="take this co-simulation FMU as the plant"
    )


def run(arguments: argparse.Namespace) -> None:
    from spacectl.tasks.outside.own.scaffold import write_fmu_task, write_study, write_task

    name = arguments.name
    folder = arguments.output or Path(name)
    with options.writing(folder):
        fmu = arguments.fmu
        files = write_fmu_task(name, fmu, folder) if fmu else write_task(name, folder)
        study = write_study(name, folder, of_fmu=bool(fmu))
    if fmu:
        print("An FMU is code, and runs with your rights. Go on only if you trust its source.")
    flag = f"--config-dir {shlex.quote(str(folder))}"
    *first, last = map(str, [*files, study] if study else files)
    print(f"Wrote {', '.join(first)} and {last}. Next:")
    print(f"  spacectl check-task {name} {flag}")
    print(f"  spacectl train -m {flag} task={name} controller=baseline,rl output=runs/{name}")
    if study:
        print(f"  spacectl study {shlex.quote(str(study))} -o review")
