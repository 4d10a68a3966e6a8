"""Write the comparison page as one offline HTML file."""

import argparse
from pathlib import Path

from spacectl.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_folders(parser)
    parser.add_argument("-o", "--output", type=Path, help="default: report.html in the first DIR")
    parser.add_argument(
        "--run-code",
        action="store_true",
        help="also simulate the worst cases of runs with their own code, which executes that code",
    )
    options.add_config_dir(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.assessment.results import no_runs
    from spacectl.report.page.data import PageData
    from spacectl.report.page.render import render
    from spacectl.store.run_folder import find_runs
    from spacectl.support.files import write_text

    if not find_runs(*arguments.folders):
        raise no_runs(arguments.folders)
    path = options.beside_runs(arguments, "report.html")
    page = PageData(arguments.folders, arguments.config_dirs)
    data = page.read_for_file(path, arguments.run_code)
    with options.writing(path):
        write_text(path, render(data))
    print(path)
