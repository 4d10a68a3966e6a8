"""Simulate the missing parts of an assessment's work on Ray."""

from functools import cache
from pathlib import Path

import pandas as pd

from spacectl.assessment.work import Part
from spacectl.config.resolve import from_plain
from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.errors import warn
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.orchestration.redaction import redacted
from spacectl.orchestration.tune import node
from spacectl.orchestration.tune.ray_start import running_ray
from spacectl.store.output import CARRIED, PROGRESS, Output
from spacectl.store.run_folder import relocated
from spacectl.support.files import read_json

SOURCE = "source/source.json"


@cache
def _source(location: str, key: str) -> tuple[RunConfig, Policy | None, Fingerprint, Output]:
    """The Output goes along, because its copy of files from S3 lasts only as long as it does."""
    node.restore_home()
    work = Output(location, patient=True)
    file = work.path / key / SOURCE
    work.fetch(f"{key}/{file.parent.name}", CARRIED)
    saved = read_json(file)
    config = from_plain(relocated(saved["config"], saved["carried"], work.path))
    policy = Policy.load(file.parent) if config.controller.learns else None
    return config, policy, Fingerprint.from_plain(saved["fingerprint"]), work


def in_worker(location: str, part: Part) -> pd.DataFrame:
    return part.simulate(*_source(location, part.key)[:3])


def run_on_ray(work: Output, ray_source: str, home: Path) -> None:
    try:
        _run(work, ray_source, home)
    except Exception as error:
        cause = getattr(error, "cause", None) or error  # Ray wraps what a worker raises
        work.write(PROGRESS, work.parts_progress() | {"error": redacted(str(cause))})
        raise


def _run(work: Output, ray_source: str, home: Path) -> None:
    import ray

    parts, workers = [Part(**part) for part in work.plan()["parts"]], work.plan()["workers"]
    work.fetch(*{part.key for part in parts})
    waiting = [part for part in parts if not part.is_done(work)][::-1]
    progress = work.parts_progress() | {"left": sum(part.size for part in waiting)}
    work.write(PROGRESS, progress)
    running: dict[object, Part] = {}
    with running_ray(ray_source, home, workers or 1) as missing:
        if missing:
            warn(f"{missing} of the job's nodes did not join Ray, so it runs without them.")
        remote = ray.remote(num_cpus=1)(in_worker)  # Ray repeats a part whose worker has died
        while waiting or running:
            # More than there are cores keeps them busy, and lets a cluster grow.
            most = workers or 2 * int(ray.cluster_resources().get("CPU", 0)) + 1
            while waiting and len(running) < most:
                part = waiting.pop()
                running[remote.remote(work.location, part)] = part
            (ready,), _ = ray.wait(list(running))
            part = running.pop(ready)
            part.write(work, ray.get(ready))
            progress["left"] -= part.size
            work.write(PROGRESS, progress)
