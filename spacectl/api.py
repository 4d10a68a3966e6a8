"""The public assessments. Each is handed the job runner and the drawings that it needs."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from spacectl.assessment.evaluate import evaluate_source
from spacectl.assessment.margins.levels import Limits
from spacectl.assessment.margins.margins import margins_of_sources
from spacectl.assessment.stability.family import Family
from spacectl.assessment.stability.handover import open_loop_of
from spacectl.assessment.stability.stability import stability_of_sources
from spacectl.assessment.verify.findings import Verified
from spacectl.assessment.verify.verify import verify_sources
from spacectl.config.schema import RunConfig
from spacectl.evaluation.envelope import Grid
from spacectl.evaluation.rollouts import Evaluation
from spacectl.orchestration.parts import run_parts


def evaluate(
    source: str | Path,
    *overrides: str,
    config_dirs: Sequence[str] = (),
    grid: Grid | None = None,
    save: bool = False,
    case: int | None = None,
    verification: bool = False,
    context: Mapping[str, float] | None = None,
    plot: str | Path | None = None,
    output: str | Path | None = None,
) -> pd.DataFrame:
    """Do what `spacectl evaluate SOURCE OVERRIDES` does: score a controller on the test cases.

    Args:
        source: A sweep's, run's or policy's folder, a shipped policy's name, or `"baseline"`.
        overrides: Changes to its config, such as `"randomization=ood"` and `"episodes=100"`.
        config_dirs: Folders with config groups of your own.
        grid: The values of one or two context parameters to sweep.
        save: Also keep the grid's table in the run folder.
        case: Simulate only the test case of this number, counted from 0.
        verification: `case` is a case of `verify`, not a test case.
        context: Context parameters to set in `case`.
        plot: A .png, .svg or .pdf file for the trajectory of `case`.
        output: A .csv or .parquet file for the table with one row a case.

    Returns:
        One row a controller, as `load_results` gives; with `grid`, one for each of its points.
    """
    return evaluate_source(
        source,
        overrides,
        config_dirs=config_dirs,
        grid=grid,
        save=save,
        case=case,
        verification=verification,
        context=context,
        plot=plot,
        output=output,
        draw_case=_draw_case,
    )


def export(
    source: str | Path,
    *overrides: str,
    output: str | Path = "export",
    precision: str = "double",
    target: str | None = None,
    fmu: bool = False,
    config_dirs: Sequence[str] = (),
) -> pd.DataFrame:
    """Do what `spacectl export SOURCE OVERRIDES` does: write and check the flight code.

    Args:
        source: A run's or policy's folder, a shipped policy's name, or `"baseline"`.
        overrides: Changes to its config, such as `"safety=filter"`.
        output: The folder to write, which is then a source itself.
        precision: `"double"` or `"single"`.
        target: `"cortex-m4"` or `"cortex-m7"`, to run and measure it in an emulator.
        fmu: Also write `gnc.fmu`.
        config_dirs: Folders with config groups of your own.

    Returns:
        One row, with `whole` and `largest_difference`. `attrs["manifest"]` is what `export.json`
        holds, with `why_not_whole` if `whole` is False.
    """
    from spacectl.export.gnc.whole import Options  # only an export waits for ONNX to load
    from spacectl.export.sources import export_source

    return export_source(source, overrides, output, Options(precision, target, fmu), config_dirs)


def margins(
    *words: str | Path,
    require: str | Sequence[str] = (),
    probability: float = 0.99,
    parameters: Sequence[str] | Mapping[str, Limits | None] = (),
    config_dirs: Sequence[str] = (),
    save: bool = False,
    progress: Callable[[str], None] | None = None,
    output: str | Path | None = None,
) -> pd.DataFrame:
    """Do what `spacectl margins SOURCE... OVERRIDES` does: find how far each parameter may move.

    One parameter moves at a time, on the same test cases. These are tolerances in time: they
    prove no stability, which is what `stability` is for.

    Args:
        words: Sweep, run or policy folders, shipped policies' names or `"baseline"`, and changes
            to their configs, such as `"avionics=ideal"`, `"episodes=300"` or `"launcher=slurm"`.
        require: What a case must meet, such as `"miss_m<=5"`. By default the task's.
        probability: The share of cases that must meet all of it.
        parameters: Their names, or for each name the (low, high) to search within. By default
            all avionics and context parameters.
        config_dirs: Folders with config groups of your own.
        save: Also keep each run's table in its folder, for the report. A run is left out if it
            is unfinished, or if its controller or its files have been changed.
        progress: It is called with each source's name before that source is simulated.
        output: A folder for the table, in which a stopped job also resumes.

    Returns:
        One row for each source and parameter. The requirement holds from `low` to `high`, which
        are NaN if it fails at `nominal`. `low_reached` or `high_reached` is False where it never
        failed, and the search ended. `probability_low` is the share of cases that so many are
        evidence for, at 90% confidence.
    """
    return margins_of_sources(
        words,
        require=[require] if isinstance(require, str) else require,
        probability=probability,
        parameters=parameters,
        config_dirs=config_dirs,
        save=save,
        progress=progress,
        output=output,
        run_parts=run_parts,
    )


def stability(
    *words: str | Path,
    at_s: float | Sequence[float] = (),
    config_dirs: Sequence[str] = (),
    save: bool = False,
    output: str | Path | None = None,
) -> pd.DataFrame:
    """Do what `spacectl stability SOURCE... OVERRIDES` does: find each loop's linear margins.

    Args:
        words: What `margins` takes. `"episodes=1000"` sets the number of test cases, by default
            at most 200.
        at_s: Times of the flight. By default the hold at the end of an episode.
        config_dirs: Folders with config groups of your own.
        save: Also keep each run's table in its folder, for the report.
        output: A folder for the tables, the poles and the Bode and Nichols plots.

    Returns:
        One row for each source, time and `loop`, which is a control's name or `all`. Each figure
        is the worst over the cases. `stable` is None where a case has no linear loop, and `note`
        says why. The margins are NaN unless every case is stable.
    """
    return stability_of_sources(
        words,
        at_s=[at_s] if isinstance(at_s, int | float) else list(at_s),
        config_dirs=config_dirs,
        save=save,
        output=output,
        run_parts=run_parts,
        draw=_draw_family,
    )


def open_loop(
    source: str | Path,
    *overrides: str,
    case: int = 0,
    at_s: float | None = None,
    config_dirs: Sequence[str] = (),
) -> Any:
    """The loop that `stability` measures in one test case, for python-control.

    Args:
        source: A run's or policy's folder, a shipped policy's name, or `"baseline"`.
        overrides: Changes to its config.
        case: The test case's number.
        at_s: A time of the flight. By default the hold.
        config_dirs: Folders with config groups of your own.

    Returns:
        The sampled open loop L as a `control.StateSpace`, to be closed by negative feedback.

    Raises:
        UserError: The case has no linear loop, or python-control is not installed.
    """
    return open_loop_of(source, overrides, case, at_s, config_dirs)


def verify(
    *sources: str | Path,
    require: str | Path | Sequence[str | Path] = (),
    probability: float | None = None,
    confidence: float | None = None,
    search: bool = False,
    inputs: Sequence[str] = (),
    output: str | Path | None = None,
    config_dirs: Sequence[str] = (),
) -> pd.DataFrame:
    """Do what `spacectl verify SOURCE... OVERRIDES` does: check requirements by Monte Carlo.

    Args:
        sources: What `evaluate` takes, or tables of finished cases; then any overrides, such as
            `"randomization=envelope"`, `"episodes=10000"` or `"launcher=slurm"`.
        require: Requirements such as `"miss_m<=5"` or YAML files of them. By default the task's.
        probability: The share of cases that must pass. By default the task's, mostly 0.99865.
        confidence: The confidence at which to show that. By default 0.9.
        search: Also look inside the ranges for the worst case.
        inputs: The columns of a table that may be drivers. By default they are guessed.
        output: A folder for the report and the cases, in which a stopped job also resumes.
        config_dirs: Folders with config groups of your own.

    Returns:
        One row for each source and requirement, with its `verdict`. `attrs["summary"]` says it in
        words, and `attrs["sources"]` holds the drivers, the worst cases and what a search found.

    Raises:
        UserError: The input is wrong, or a cluster's job ended early.
    """
    return verify_sources(
        sources,
        require=[require] if isinstance(require, str | Path) else list(require),
        probability=probability,
        confidence=confidence,
        search=search,
        inputs=inputs,
        output=output,
        config_dirs=config_dirs,
        run_parts=run_parts,
        report_page=_report_page,
    )


# Matplotlib is slow to import, so these import it only when there is something to draw.


def _draw_case(result: Evaluation, config: RunConfig, title: str, file: Path) -> None:
    from spacectl.report.case_figure import case_figure
    from spacectl.report.figures import save_figure

    figure = case_figure(result.tables["trajectories"], result.plots, config, [title])
    save_figure(figure, file, dpi=150)


def _draw_family(family: Family, folder: Path, ending: str) -> list[str]:
    from spacectl.report.stability_plots import draw_family

    return draw_family(family, folder, ending)


def _report_page(everything: Sequence[Verified], command: str, earlier: Sequence[str]) -> str:
    from spacectl.report.verification.document import report_page

    return report_page(everything, command, earlier)
