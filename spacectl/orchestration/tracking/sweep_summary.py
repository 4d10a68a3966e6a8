"""What W&B gets when a sweep ends: the runs that it missed, and a run with the comparison."""

from collections.abc import Sequence
from typing import Any, cast

from spacectl.config.schema import RunConfig
from spacectl.errors import warn
from spacectl.orchestration.config import WandbConfig
from spacectl.orchestration.redaction import redacted
from spacectl.orchestration.tracking import client, mirror
from spacectl.readers.user_files import digest
from spacectl.store.output import Output
from spacectl.store.run_folder import RunFolder, Status


def summarise_sweep(output: Output) -> None:
    """The results are safe whatever W&B does."""
    runs = output.runs()
    try:
        if runs and mirror.logs_to_wandb(config := runs[-1].config()):
            for run in runs:
                _catch_up(output, run)
            if len(runs) > 1:
                for run in runs:
                    output.fetch(f"{run.run_id}/metrics.jsonl", f"{run.run_id}/tables/episodes.csv")
                log_comparison(runs, config, client.TIMEOUT_S)
    except Exception as error:
        warn(
            f"W&B lacks part of this sweep ({client.reason(error)}). To add it later: "
            + output.command("sync")
        )


def _catch_up(output: Output, run: RunFolder) -> None:
    warnings = run.record().get("warnings", [])
    others = [text for text in warnings if not text.startswith(mirror.BEHIND)]
    if others != warnings:
        output.fetch(f"{run.run_id}/metrics.jsonl")
        mirror.Mirror(run.config(), run, client.TIMEOUT_S).finish()
        output.update(run, warnings=others)


def log_comparison(runs: Sequence[RunFolder], config: RunConfig, timeout_s: float) -> None:
    """One more W&B run in the sweep's group, with the verdict and the table of `results --by`."""
    from spacectl.assessment.compare.studies import StoredRun, studies_of
    from spacectl.assessment.compare.table import table_of
    from spacectl.assessment.compare.wording import closing_lines
    from spacectl.assessment.groups import distinguishing
    from spacectl.assessment.results import results_table
    from spacectl.report.tables import aggregate

    table = results_table(runs)
    finished = int((table["status"] == Status.FINISHED).sum())
    if not finished:
        return
    comparison = aggregate(table, distinguishing(table))
    studies = studies_of([StoredRun(run) for run in runs])
    verdicts = table_of(studies, [study.judged(study.objective) for study in studies])
    output = runs[0].path.parent
    group = client.group_of(config, output)
    name = f"summary-{digest(group)}"
    # Outputs may share a group. Those of version 0.1.0 keep the summary run that they have.
    if all("wandb_id" in run.record_if_readable() for run in runs):
        name += f"-{digest(config.output)}"
    tags = ["summary", *cast(WandbConfig, config.tracker).tags]
    run = client.open_run(
        config, output, name, timeout_s, name=name, group=group, tags=tags, job_type="summary"
    )
    import wandb

    # In the summary, where a later table replaces this one; in the history they would pile up.
    summary: dict[str, Any] = {"runs": len(table), "finished": finished}
    summary["verdict"] = redacted("\n".join(closing_lines(studies)))
    for key, frame in (("comparison", comparison), ("verdicts", verdicts)):
        cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        summary[key] = wandb.Table(list(frame.columns), cells, allow_mixed_types=True)
    client.in_time(lambda: run.summary.update(summary), timeout_s)
    run.finish()
