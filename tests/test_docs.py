"""The manual against the product."""

import argparse
import re
import runpy
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from spacectl.config.compose import Composer
from spacectl.config.grid import is_searched, sweep_points
from spacectl.tasks.own.scaffold import write_task

ROOT = Path(__file__).parents[1]
COMMANDS = {file.stem for file in (ROOT / "spacectl" / "cli" / "commands").glob("*.py")}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    """Those in fenced or indented blocks."""
    text = page.read_text("utf-8").replace("\\\n", " ")
    for line in map(str.lstrip, text.splitlines()):
        if line.startswith("spacectl ") and line.split()[1].replace("-", "_") in COMMANDS:
            yield shlex.split(re.split(r"\s[|>]\s", line)[0], comments=True)[1:]


@pytest.fixture(scope="module")
def composer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("probe")
    write_task("probe", folder)
    return Composer([str(folder)])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_documented_commands_parse_and_their_configs_compose(page, composer):
    for name, *words in commands(page):
        parser = argparse.ArgumentParser(exit_on_error=False)
        import_module(f"spacectl.cli.commands.{name.replace('-', '_')}").add_arguments(parser)
        arguments = parser.parse_intermixed_args(words)
        if name in ("train", "submit") and arguments.config_dirs in ([], ["probe"]):
            point = sweep_points(composer, arguments.overrides)[-1]
            assert composer.compose([text for text in point if not is_searched(text)])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_python_example_docks(tmp_path, capsys):
    (tmp_path / "example.py").write_text(blocks(ROOT / "docs" / "python.md", "python")[0])
    runpy.run_path(tmp_path / "example.py")
    assert capsys.readouterr().out.splitlines()[-1].startswith("True ")


def test_the_scoreboard_shows_what_the_result_tables_hold():
    scoreboard = runpy.run_path(ROOT / "results" / "scoreboard.py")
    assert scoreboard["PAGE"].read_text("utf-8") == scoreboard["page"]()
