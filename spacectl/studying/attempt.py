"""One controller's way to the board: stability, export, verification and the target."""

import math
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from spacectl import api
from spacectl.assessment.margins.table import movable_parameters
from spacectl.assessment.stability.family import Family
from spacectl.assessment.stability.stability import stability_of_sources
from spacectl.assessment.verify.bounds import Criterion
from spacectl.assessment.verify.findings import Verified
from spacectl.assessment.verify.verify import verify_sources
from spacectl.assessment.verify.wording import driver_sentence
from spacectl.config.avionics import AVIONICS
from spacectl.errors import UserError
from spacectl.orchestration.parts import run_parts
from spacectl.studying.entries import ROLES, Entries
from spacectl.studying.folder import FLIGHT, Evidence, StudyFolder, digests
from spacectl.studying.progress import Stages
from spacectl.studying.training import Candidate
from spacectl.support.files import write_text

MONTE_CARLO = "monte_carlo.html"
_MOST_DRIVERS = 3
# Between the places, so that the next `evaluation.seed` repeats none of their cases.
_SEEDS_APART = 1_000_003


@dataclass
class Attempt:
    """`place` counts from 0. Each place has verification cases of its own."""

    candidate: Candidate
    place: int
    criteria: list[Criterion]
    cases: int
    evidence: dict[str, Evidence] = field(default_factory=dict)
    # Why a stage could not run, or gave nothing that counts.
    lacking: dict[str, str] = field(default_factory=dict)

    @property
    def flight(self) -> Path | None:
        """The folder of the C that is verified, if the whole controller has become C."""
        export = self.evidence.get("export")
        return export.path / FLIGHT if export and "export" not in self.lacking else None


class Examiner:
    def __init__(self, entries: Entries, folder: StudyFolder, stages: Stages):
        self.entries, self.folder, self.stages = entries, folder, stages
        self.config_dirs = entries.spec.config_dirs
        self.launcher = [t for t in entries.spec.overrides if t.lstrip("+").startswith("launcher")]

    def examine(self, attempt: Attempt) -> None:
        margins = list(map(str, self.entries.margins))
        self._try(attempt, "stability", self._stability, margins)
        self._export(attempt)
        flown = digests(attempt.flight) if attempt.flight else None
        inputs = attempt.criteria, attempt.cases, attempt.place, flown
        self._do(attempt, "verification", self._verification, *inputs)
        if self.entries.spec.target and attempt.flight:
            self._try(attempt, "target", self._target, self.entries.spec.target, flown)
        elif self.entries.spec.target:
            attempt.lacking["target"] = "There is no whole flight code to run on it."

    def find_tolerances(self, attempt: Attempt) -> None:
        """They decide nothing, so only the controller that the review is about gets them."""
        self._try(
            attempt, "tolerances", self._tolerances, attempt.evidence["verification"].path.name
        )

    def _do(
        self, attempt: Attempt, stage: str, work: Callable[[Attempt, Path], Any], *inputs: object
    ) -> None:
        source = attempt.candidate.source
        assert source
        made = attempt.candidate.run_id, str(source.fingerprint), source.fingerprint.as_settings()
        place = self.folder.place(stage, made, inputs)
        title = ROLES[attempt.candidate.role].title
        with self.stages.doing(stage, f"of {title}", kept=bool(self.folder.found(place))):
            attempt.evidence[stage] = self.folder.keep(place, lambda path: work(attempt, path))

    def _try(
        self, attempt: Attempt, stage: str, work: Callable[[Attempt, Path], Any], *inputs: object
    ) -> None:
        """A stage that cannot run is named, and is tried again by the next command."""
        try:
            self._do(attempt, stage, work, *inputs)
        except UserError as error:
            attempt.lacking[stage] = str(error)
            self.stages.say(f"It could not run. {error}")

    def _stability(self, attempt: Attempt, place: Path) -> dict[str, Any]:
        from spacectl.report.stability_plots import draw_family

        limits = {"gain_margin_db": 6.0, "phase_margin_deg": 30.0}
        limits |= {each.column: each.limit for each in self.entries.margins}
        plots: list[str] = []

        def draw(family: Family, folder: Path, _: str) -> list[str]:
            shown = replace(
                family,
                source=ROLES[attempt.candidate.role].title.capitalize(),
                required_db=limits["gain_margin_db"],
                required_deg=limits["phase_margin_deg"],
            )
            names = draw_family(shown, folder, f"{family.at_s:g}s")
            plots.extend(name for name in names if (folder / name).exists())
            return names

        table = stability_of_sources(
            [attempt.candidate.run.path, *self.launcher],
            at_s=(),
            config_dirs=self.config_dirs,
            save=True,
            output=place,
            run_parts=run_parts,
            draw=draw,
        )
        return {"rows": _rows(table), "notes": table.attrs["notes"], "plots": plots}

    def _export(self, attempt: Attempt) -> None:
        self._try(attempt, "export", self._exported)
        found = attempt.evidence.get("export")
        if found and found.result["files"] != digests(found.path / FLIGHT):  # someone edited it
            self.folder.set_aside(str(found.path.relative_to(self.folder.path)))
            del attempt.evidence["export"]
            self._try(attempt, "export", self._exported)

    def _exported(self, attempt: Attempt, place: Path, target: str | None = None) -> dict[str, Any]:
        shutil.rmtree(place, ignore_errors=True)  # what a killed export has left
        table = api.export(
            attempt.candidate.run.path,
            output=place / FLIGHT,
            target=target,
            config_dirs=self.config_dirs,
        )
        (row,) = _rows(table)
        manifest = table.attrs["manifest"]
        if not row["whole"]:
            raise UserError(f"It cannot all become C: {manifest['why_not_whole']}")
        if not manifest["gnc"]["checked"]:
            raise UserError("There is no C compiler. Install gcc or clang, or name yours in CC.")
        return {"row": row, "replay": manifest["gnc"]["replay"], "files": digests(place / FLIGHT)}

    def _target(self, attempt: Attempt, place: Path) -> dict[str, Any]:
        found = self._exported(attempt, place, self.entries.spec.target)
        verified = attempt.evidence["export"].result["files"]
        for name in (name for name in verified if name.endswith((".c", ".h"))):
            if found["files"].get(name) != verified[name]:
                raise UserError(f"The {name} that ran on it is not the one that was verified.")
        return found

    def _verification(self, attempt: Attempt, place: Path) -> dict[str, Any]:
        from spacectl.report.verification.document import monte_carlo, report_page

        stated = [
            {
                "require": str(c.requirement),
                "probability": c.probability,
                "confidence": c.confidence,
            }
            for c in attempt.criteria
        ]
        write_text(file := place / "requirements.yaml", yaml.safe_dump(stated, sort_keys=False))
        sentences = []

        def page(everything: Sequence[Verified], command: str, earlier: Sequence[str]) -> str:
            (verified,) = everything
            write_text(place / MONTE_CARLO, "\n".join(monte_carlo(verified)))
            for finding in verified.findings:
                explains = finding.failures > 0
                sentences.append(
                    {"cause": driver_sentence(finding) if explains else None}
                    | {"without_value": finding.without_value}
                )
            return report_page(everything, command, earlier)

        seed = self.entries.base.evaluation.seed + _SEEDS_APART * attempt.place
        words = [f"episodes={attempt.cases}", *[f"seed={seed}"] * bool(attempt.place)]
        table = verify_sources(
            [attempt.flight or attempt.candidate.run.path, *words, *self.launcher],
            require=[file],
            probability=None,
            confidence=None,
            search=False,
            inputs=(),
            output=place,
            config_dirs=self.config_dirs,
            run_parts=run_parts,
            report_page=page,
        )
        (record,) = table.attrs["sources"]
        if record["changes"]:
            raise UserError(f"During the study, {record['changes'][0]}. Give the command again.")
        for requirement, more in zip(record["requirements"], sentences, strict=True):
            requirement |= more
        return dict(record) | _stability_counts(place)

    def _tolerances(self, attempt: Attempt, place: Path) -> dict[str, Any]:
        """To the avionics, and to the parameters that drive the worst cases."""
        assert attempt.candidate.source
        movable = movable_parameters(attempt.candidate.source.config)
        findings = attempt.evidence["verification"].result["requirements"]
        drivers = [name for f in findings for d in f["drivers"][:1] for name in d["inputs"]]
        own = [name for name in dict.fromkeys(drivers) if name in movable and name not in AVIONICS]
        required = [criterion.requirement for criterion in attempt.criteria]
        in_time = [str(each) for each in required if each not in self.entries.margins]
        table = api.margins(
            attempt.candidate.run.path,
            *self.launcher,
            require=in_time,
            parameters=[name for name in movable if name in AVIONICS] + own[:_MOST_DRIVERS],
            config_dirs=self.config_dirs,
            save=True,
            output=place,
        )
        return {"rows": _rows(table)}


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """JSON has no infinity, so a margin that nothing limits is written as a word."""
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [{k: "unlimited" if v == math.inf else v for k, v in row.items()} for row in rows]


def _stability_counts(place: Path) -> dict[str, int]:
    (file,) = (file for file in (place / "cases").iterdir() if not file.name.startswith("."))
    cases = pd.read_csv(file) if file.suffix == ".csv" else pd.read_parquet(file)
    stable = cases["stable"] if "stable" in cases else pd.Series([], dtype=float)
    return {"unstable": int((stable == 0).sum()), "not_linear": int(stable.isna().sum())}
