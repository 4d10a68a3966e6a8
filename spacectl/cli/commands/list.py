"""Show the config groups and their choices."""

import argparse

from spacectl.cli import options
from spacectl.errors import UserError, suggest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("group", nargs="?", help="show this group only")
    options.add_config_dir(parser)
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.config.catalog import catalog, description

    groups = catalog(arguments.config_dirs)
    if arguments.group and arguments.group not in groups:
        raise UserError(f"{arguments.group} is not a group. {suggest(arguments.group, groups)}")
    names = [arguments.group] if arguments.group else sorted(groups, key=lambda g: g != "task")
    if arguments.format == "table":
        width = max(len(name) for group in names for name in groups[group])
        for group in names:
            print(group)
            for name, file in groups[group].items():
                print(f"  {name:<{width}}  {description(file)}")
        return
    import pandas as pd

    rows = [(g, name, description(file)) for g in names for name, file in groups[g].items()]
    options.print_table(
        pd.DataFrame(rows, columns=["group", "choice", "description"]), arguments.format
    )
