"""The subcommands, found by listing `commands/`."""

import argparse
import pkgutil
from importlib import import_module
from pathlib import Path
from types import ModuleType


def names() -> list[str]:
    folder = Path(__file__).with_name("commands")
    return [found.name.replace("_", "-") for found in pkgutil.iter_modules([str(folder)])]


def module_of(name: str) -> ModuleType:
    return import_module(f"spacectl.cli.commands.{name.replace('-', '_')}")


def parser_of(name: str) -> argparse.ArgumentParser:
    module = module_of(name)
    parser = argparse.ArgumentParser(
        f"spacectl {name}",
        description=module.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    module.add_arguments(parser)
    return parser
