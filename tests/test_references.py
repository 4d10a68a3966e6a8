"""The generated references, and the files that repeat the version."""

import re
import runpy
from pathlib import Path

import pytest
import yaml

import spacectl
from spacectl.config.compose import compose
from spacectl.config.resolve import flatten, to_plain

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def pages():
    return runpy.run_path(str(ROOT / "docs" / "reference" / "generate.py"))["pages"]()


def test_the_references_are_current(pages):
    stale = [file.name for file, text in pages.items() if file.read_text("utf-8") != text]
    assert not stale, "Run `make references`."


def test_the_config_reference_has_the_defaults_that_hydra_composes(pages):
    text = next(text for file, text in pages.items() if file.stem == "config")
    config = to_plain(compose("task=docking", "launcher=slurm", "search=optuna", "safety=filter"))
    composed = flatten({group: config[group] for group in ("launcher", "search", "safety")})
    numbers = {key: value for key, value in composed.items() if type(value) in (int, float)}
    assert len(numbers) > 10
    for key, value in numbers.items():
        assert float(re.search(rf"\| `{key}` \| `(.+?)`", text)[1]) == value


def test_the_citation_and_the_release_notes_are_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == spacectl.__version__
    assert f"\n## {spacectl.__version__}\n" in (ROOT / "docs" / "release-notes.md").read_text(
        "utf-8"
    )
