import shutil

import numpy as np
import pandas as pd
import pytest

import spacectl
from spacectl.assessment.results import stored_controller
from spacectl.store.run_folder import RunFolder, find_runs
from tests.analysis.browsing import HOSTILE, serving

CASES = 40


@pytest.fixture
def add_run(small_sweep, tmp_path):
    """Stores a docking run with made-up scores in `tmp_path / "runs"`. Without a seed, a law."""
    law, learned, _ = find_runs(small_sweep)

    def add(name, score, seed=None, success=1.0, settings=None, **changes):
        source = law if seed is None else learned
        run = RunFolder(shutil.copytree(source.path, tmp_path / "runs" / name))
        record = run.record()
        returns = score + np.sin(np.arange(CASES)) + 0.01 * np.cos(score * np.arange(CASES))
        cases = pd.DataFrame({"episode": range(CASES), "return": returns}).assign(
            success=1.0 * (np.arange(CASES) < success * CASES),
            episode_steps=100,
            delta_v_mps=20 - returns,
        )
        cases.assign(final_speed_mps=0.1).to_csv(run.path / "tables" / "episodes.csv", index=False)
        summary = cases.drop(columns="episode").rename(columns={"success": "success_rate"}).mean()
        own = {"evaluation.episodes": CASES} | ({} if seed is None else {"seed": seed})
        settings = record["settings"] | own | (settings or {})
        run.update(**{"summary": summary.to_dict(), "settings": settings} | changes)
        return run

    return add


@pytest.fixture
def sweep(add_run, tmp_path):
    """The baseline scores 2; rl 0, 1, 3, 4 and 100; residual, twice, 1. Two runs are broken."""
    add_run("baseline", 2.0, validation={"return": 2.5})
    for seed, score in enumerate([0.0, 1.0, 3.0, 4.0, 100.0]):
        add_run(f"rl-{seed}", score, seed)
    for seed in range(2):
        add_run(f"hybrid-{seed}", 1.0, seed, settings={"controller.name": "residual"})
    add_run("failed", 0.0, 9, status="failed", error=HOSTILE, summary={})
    (add_run("torn", 0.0, 0).path / "run.json").write_text('{"format_ver')
    return tmp_path / "runs"


@pytest.fixture
def studied(sweep):
    """With a map, margins and a verification saved for two of its runs."""
    for name in ("baseline", "rl-4"):
        run = RunFolder(sweep / name)
        grid = {"mass_kg": [6, 24], "thrust_scale": [0.5, 1.5]}
        spacectl.evaluate(run.path, "episodes=2", grid=grid, save=True)
        spacectl.margins(run.path, "episodes=4", parameters=["command_gain"], save=True)
    spacectl.verify(
        *(sweep / name for name in ("baseline", "rl-4")),
        require="delta_v_mps<=1000",
        probability=0.5,
        output=sweep / "verification",
    )
    loops = {"loop": ["fx_N", "all"], "at_s": np.nan, "stable": [True, False], "note": None}
    figures = ("phase_margin_deg", "delay_margin_s", "modulus_margin", "disk_margin")
    table = pd.DataFrame(loops | dict.fromkeys(figures, (0.5, np.nan))).assign(
        gain_margin_db=[np.inf, np.nan],
        worst_case=3,
        conditions="a test bench",
        fingerprint=f"plant/{stored_controller(run)}/cases",
    )
    table.to_csv(run.path / "tables" / "stability.csv", index=False)
    ranges = {"randomization.parameters.mass_kg.uniform": [9.0, 15.0]}
    run.update(settings=run.record()["settings"] | ranges)
    run.update(nominal_context={"mass_kg": 12.0, "thrust_scale": 1.0})
    return sweep


@pytest.fixture
def server(sweep):
    with serving(sweep) as dashboard:
        yield dashboard


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if not chromium:
        pytest.skip("chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    yield page
    page.close()
    assert not errors
