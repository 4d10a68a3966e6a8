"""Write the comparison as one offline HTML file."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", nargs="+", metavar="DIR")
    parser.add_argument("-o", "--output", type=Path, help="default: report.html in the first DIR")


def run(arguments: argparse.Namespace) -> None:
    from spacectl.analysis.report import write_report
    from spacectl.analysis.results import load_results

    path = arguments.output or Path(arguments.folders[0], "report.html")
    write_report(load_results(*arguments.folders), path)
    print(path)
