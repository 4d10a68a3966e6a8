"""Serve the comparison page on this machine, and keep it fresh while a sweep runs."""

import argparse
import contextlib

from spacectl.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_folders(parser)
    parser.add_argument("--port", type=int, default=8050, help="0 picks a free one; default 8050")
    options.add_config_dir(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.report.page.data import PageData
    from spacectl.report.page.server import Dashboard

    data = PageData(arguments.folders, arguments.config_dirs)
    data.read()  # a wrong folder is refused here, and the first visit is quick
    with Dashboard(data, arguments.port) as server, contextlib.suppress(KeyboardInterrupt):
        print(f"{server.url}  (Ctrl-C stops it)", flush=True)
        server.serve_forever()
