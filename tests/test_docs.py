"""The manual against the product."""

import copy
import re
import runpy
import shlex
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from spacectl.config.resolve import from_plain
from spacectl.control.policy import Policy
from spacectl.export.onnx_model import onnx_model
from spacectl.orchestration.in_process import work_in_process
from spacectl.report.page.server import Dashboard
from spacectl.tasks.reentry.aero import STAND_IN
from spacectl.telemetry.simulation import fly
from tests.flight.grafana_files import write_exports
from tests.helpers import started_loop
from tests.outside.fmus import c_fmu

ROOT = Path(__file__).parents[1]
COMMANDS = {file.stem for file in (ROOT / "spacectl" / "cli" / "commands").glob("*.py")}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FROM_THE_CODE = [
    ROOT / "docs/reference" / f"{name}.md" for name in ("commands", "config", "python")
]
# test_tutorial.py runs the tutorial at full length.
NOT_RUN_HERE = [ROOT / "docs/tutorial.md", *FROM_THE_CODE]
MOST_WORDS = 33_000


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    """Those in fenced or indented blocks."""
    text = page.read_text("utf-8").replace("\\\n", " ")
    for line in map(str.lstrip, text.splitlines()):
        if line.startswith("spacectl ") and line.split()[1].replace("-", "_") in COMMANDS:
            yield shlex.split(re.split(r"\s[|>]\s", line)[0], comments=True)[1:]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def prose_words(page):
    """Whatever stands between spaces and holds a letter or digit, in hand-written tables too.

    Left out are fenced code, displayed equations, comments, the targets of links, and the tables
    of measured figures that docs/tools/scoreboard.py writes.
    """
    skipped = [r"^```.*?^```", r"^\$\$.*?^\$\$", r"<!-- table:.*?<!-- /table -->", r"<!--.*?-->"]
    skipped.append(r"(?<=\])\([^)\s]*\)")
    if page.name == "results.md":
        skipped.append(r"^\|[^\n]*")
    text = re.sub("|".join(skipped), "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)
    return sum(any(map(str.isalnum, word)) for word in text.split())


def test_the_manual_stays_short():
    """The README and all of docs/, but for the three references that are made from the code."""
    counts = {page: prose_words(page) for page in PAGES if page not in FROM_THE_CODE}
    listed = "\n".join(f"{count:6} {page.relative_to(ROOT)}" for page, count in counts.items())
    assert sum(counts.values()) <= MOST_WORDS, listed


@pytest.fixture
def desk(tmp_path, monkeypatch, small_sweep, page):
    """A working folder with the files that the manual takes for granted."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(small_sweep, "runs/demo")
    shutil.copy(STAND_IN, "mine.csv")
    if page.stem == "smallsat":
        shutil.copytree(ROOT / "examples", "examples")
    if page.stem == "other-tools":
        c_fmu(tmp_path / "build").rename("plant.fmu")
        Path("theirs.onnx").write_bytes(onnx_model(Policy.load("docking"), {}))
    np.save("site.npy", np.random.default_rng(0).uniform(0, 20, (500, 500)))
    loop = started_loop("task=cubesat", "controller=baseline", "dynamics=innocube_flight", n=1)
    slew = fly(loop, None, 200)
    slew.quantities["commands_radps2"][0] = 0  # so that the manoeuvre's start is in the record
    write_exports(Path("DIR"), slew, without=["field_t"], start=datetime(2025, 12, 17, 20, 50))


@pytest.fixture
def briefly(monkeypatch):
    """Every run is checked as written, then cut to one iteration, one seed and two short cases."""

    def shortened(data):
        from_plain(copy.deepcopy(data))
        limits = {
            "evaluation": {"episodes": 2, "validation_episodes": 1},
            "task": {"max_steps": 100, "test_samples": 2000},
            "algorithm": {"check_samples": 2000, "rollout_steps": 16, "minibatch_size": 16},
            "search": {"trials": 2},
        }
        for group, keys in limits.items():
            data[group] |= {k: min(v, data[group][k]) for k, v in keys.items() if k in data[group]}
        return from_plain(data | {"steps": 1, "seed": 0})

    monkeypatch.setattr("spacectl.config.compose.from_plain", shortened)
    monkeypatch.setattr(
        "spacectl.orchestration.jobs.start.run_in_foreground", lambda o, _: work_in_process(o)
    )
    monkeypatch.setattr(
        "spacectl.orchestration.tracking.mirror.logs_to_wandb", lambda config: False
    )
    monkeypatch.setattr(Dashboard, "serve_forever", lambda self: None)


def on_this_machine(words):
    """What needs a cluster, a GPU or a W&B account goes as far as it can without."""
    if {"launcher=ray", "algorithm.num_gpus=1"} & set(words):
        return [*words, "--dry-run"]
    if words[0] == "study":  # test_tutorial.py and studying/ carry out whole ones
        return [*words, "--dry-run"]
    return words + {"sync": ["--offline"], "dashboard": ["--port=0"]}.get(words[0], [])


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if p not in NOT_RUN_HERE and any(commands(p))], ids=lambda p: p.stem
)
def test_a_pages_commands_and_examples_run_in_order(page, desk, briefly, cli):
    for words in dict.fromkeys(map(tuple, commands(page))):
        code, _, errors = cli(*on_this_machine(list(words)))
        unmet = words[0] == "verify" and code == 1 and "error:" not in errors
        assert code == 0 or unmet, f"{shlex.join(words)}\n{errors}"
    for example in blocks(page, "python"):
        Path("example.py").write_text(example)
        runpy.run_path("example.py")


def test_the_python_example_docks(tmp_path, capsys):
    page = ROOT / "docs" / "guides" / "python.md"
    (tmp_path / "example.py").write_text(blocks(page, "python")[0])
    runpy.run_path(tmp_path / "example.py")
    assert capsys.readouterr().out.splitlines()[-1].startswith("True ")
