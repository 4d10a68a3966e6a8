"""Get an assessment's parts simulated: in this process, or by the job that a sweep would have."""

import sys
import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial

from spacectl.assessment.sources import Source
from spacectl.assessment.work import KINDS, Assignment, Part
from spacectl.config.resolve import to_plain
from spacectl.config.schema import LauncherConfig
from spacectl.errors import UserError
from spacectl.orchestration.jobs.job import Job, activity, watch
from spacectl.orchestration.jobs.progress import Progress
from spacectl.orchestration.jobs.start import start
from spacectl.orchestration.planning.carry import Carrier
from spacectl.orchestration.tune.node import usable_cpus
from spacectl.orchestration.tune.parts import SOURCE
from spacectl.store.output import PROGRESS, Output
from spacectl.support.files import write_json
from spacectl.version import VERSION

# Ray takes some seconds to start, so it is used only if this much work is left.
RAY_PAYS_S = 30.0


def run_parts(
    work: Output,
    assignments: Sequence[Assignment],
    launcher: LauncherConfig,
    config_dirs: Sequence[str],
) -> None:
    """Returns once every part is in `work`. Parts that are there already are kept."""
    # Two sources that are one and the same controller share their parts.
    sources = {part.file: (part, each.source) for each in assignments for part in each.parts}
    parts = [part for part, _ in sources.values()]
    if _is_under_way(work, parts):
        watch(work)
    else:
        expected_s = sum(each.expected_s for each in assignments)
        record = partial(_record, work, list(sources.values()), launcher, config_dirs, expected_s)
        start(work, launcher, record, wait=True)
    work.fetch(*{part.key for part in parts})
    if left := _left(work, parts):
        log = f"{activity(work).text}; see {work.command('logs')} --ray"
        raise UserError(
            f"The {parts[0].kind} ended with {left:,} {KINDS[parts[0].kind].unit} left "
            f"({work.parts_progress().get('error') or log}). The same command continues it."
        )


def _record(
    work: Output,
    sources: list[tuple[Part, Source]],
    launcher: LauncherConfig,
    config_dirs: Sequence[str],
    expected_s: float,
    carry: bool,
) -> None:
    """Plan the work, do what is quick, and write all that other processes need for the rest."""
    parts = [part for part, _ in sources]
    work.fetch(*{part.key for part in parts})
    total, left, unit = sum(p.size for p in parts), _left(work, parts), KINDS[parts[0].kind].unit
    if left < total:
        print(f"Resuming with {total - left:,} of {total:,} {unit} done.", file=sys.stderr)
    work.write(PROGRESS, {"left": left, "total": total, "unit": unit})
    # As a sweep's plan without runs, so that `spacectl stop` and `logs` work on the folder.
    plain = list(map(asdict, parts))
    work.write_plan(version=VERSION, runs=[], parts=plain, workers=launcher.max_concurrent)
    if launcher.name == "local":
        waiting = [(part, source) for part, source in sources if not part.is_done(work)]
        _in_process(work, waiting, launcher.max_concurrent, expected_s * left / total)
    carrier = Carrier(work, config_dirs, ["spacectl", parts[0].kind])
    for key, source in {p.key: source for p, source in sources if not p.is_done(work)}.items():
        config, file = (
            replace(source.config, launcher=launcher, init_from=None),
            work.path / key / SOURCE,
        )
        carried = {} if launcher.name == "local" else carrier.carry(to_plain(config))
        if source.policy:
            source.policy.save(file.parent)
        saved = {"config": to_plain(source.config), "fingerprint": source.fingerprint.to_plain()}
        write_json(file, saved | {"carried": carried})
        work.publish(f"{key}/{file.parent.name}")


def _in_process(
    work: Output, waiting: list[tuple[Part, Source]], workers: int | None, expected_s: float
) -> None:
    """Simulate parts here, until it is clear that Ray would finish the rest sooner."""
    saved, done, started = work.parts_progress(), 0, time.monotonic()
    with Progress(work) as progress:
        for number, (part, source) in enumerate(waiting):
            progress.refresh()
            if done:
                expected_s = (time.monotonic() - started) * saved["left"] / done
            pays = usable_cpus() > 1 and expected_s > RAY_PAYS_S and number < len(waiting) - 1
            if (workers > 1) if workers else pays:
                return
            part.write(work, part.simulate(source.config, source.policy, source.fingerprint))
            saved["left"], done = saved["left"] - part.size, done + part.size
            work.write(PROGRESS, saved)


def _left(work: Output, parts: Sequence[Part]) -> int:
    return sum(part.size for part in parts if not part.is_done(work))


def _is_under_way(work: Output, parts: Sequence[Part]) -> bool:
    """Whether an earlier command's job is at this very work. It outlives that command."""
    if not (Job.of(work) and activity(work).active):
        return False
    work.fetch_records()
    return [Part(**part).file for part in work.plan().get("parts", ())] == [p.file for p in parts]
