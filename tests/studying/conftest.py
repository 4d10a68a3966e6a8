import shutil
from pathlib import Path

import pytest

from spacectl.orchestration.in_process import work_in_process


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A working folder with a tiny task, its law and their study. Runs train without Ray."""
    shutil.copytree(Path(__file__).with_name("drift"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "spacectl.orchestration.jobs.start.run_in_foreground", lambda o, _: work_in_process(o)
    )
    return tmp_path
