"""Write the comparison page as one offline HTML file."""

import argparse
from pathlib import Path

from spacectl.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_folders(parser)
    parser.add_argument("-o", "--output", type=Path, help="default: report.html in the first DIR")
    options.add_config_dir(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.assessment.results import no_runs
    from spacectl.report.page.data import PageData
    from spacectl.report.page.render import render
    from spacectl.support.files import write_text

    data = PageData(arguments.folders, arguments.config_dirs).read()
    if not data["runs"]:
        raise no_runs(arguments.folders)
    path = options.beside_runs(arguments, "report.html")
    with options.writing(path):
        write_text(path, render(data))
    print(path)
