import re
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))

# Starting Ray costs more than most of these trainings, so only the first notebook does.
WITHOUT_RAY = """
from spacectl.orchestration import in_process
from spacectl.orchestration.jobs import start
start.run_in_foreground = lambda output, _: in_process.work_in_process(output)
"""

# What a notebook's text says of its results, checked in its kernel after its last cell.
CLAIMS = {
    "3_robustness": "assert all(rate.iloc[2] == 1 > rate.iloc[-1] for rate in success.values())",
    "5_fair_comparison": """
assert set(table["against"]) == {"tuned"}
assert table.set_index("controller")["verdict"]["rl"] != "better"
""",
    "6_verification": """
assert list(tight["verdict"]) == ["not met"] and tight["top_driver"].notna().all()
assert cases["fuel_kg"].max() > 320
""",
    "7_your_own_scheduler": """
assert len(table) == 3 and "scheduler=hardest_first" in set(table["controller"])
assert spread["max"]["hardest_first"] > spread["max"]["round_robin"]
""",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One for all, as a reader has, so that a notebook finds the runs of those before it."""
    return tmp_path_factory.mktemp("notebooks")


@pytest.mark.slow
@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_the_notebook_runs(file, folder, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=":")
    notebook = nbformat.read(file, as_version=4)
    if file != NOTEBOOKS[0] and "spacectl.train(" in file.read_text("utf-8"):
        notebook.cells.insert(0, nbformat.v4.new_code_cell(WITHOUT_RAY))
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS.get(file.stem, "")))
    try:
        NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    finally:
        nbformat.write(notebook, folder / file.name)  # to look at after a failure
    outputs = str([cell.outputs for cell in notebook.cells if cell.cell_type == "code"])
    # Shell lines and failed runs raise nothing.
    assert "error: " not in outputs
    assert " failed:" not in outputs


def test_the_readme_lists_every_notebook():
    listed = re.findall(r"\((\w+\.ipynb)\)", (FOLDER / "README.md").read_text("utf-8"))
    assert listed == [file.name for file in NOTEBOOKS]
