"""`spacectl study`: the stages in their order."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from spacectl.assessment.work import check_unchanged
from spacectl.config.compose import sharing
from spacectl.config.resolve import run_id
from spacectl.errors import UserError
from spacectl.evaluation.task_checks import check_task
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.studying import choice, progress
from spacectl.studying.attempt import MONTE_CARLO, Attempt, Examiner
from spacectl.studying.entries import ROLES, Entries
from spacectl.studying.folder import PAGE, RECORD, StudyFolder
from spacectl.studying.matrix import all_met, matrix, met_in_simulation
from spacectl.studying.record import Outcome, record_of
from spacectl.studying.screening import Screen
from spacectl.studying.spec import read_spec
from spacectl.studying.training import Candidate, steps_left, train
from spacectl.support.files import write_json, write_text
from spacectl.tasks.outside.own.loader import blaming


def study(
    file: str | Path,
    *overrides: str,
    output: str | Path = "review",
    config_dirs: Sequence[str] = (),
    dry_run: bool = False,
) -> pd.DataFrame:
    """Do what `spacectl study FILE OVERRIDES` does: go from a vehicle and a law to a design review.

    Args:
        file: The study's YAML file.
        overrides: Changes to its keys, such as `"seeds=5"`, or further overrides for its runs, such
            as `"steps=2e6"` and `"launcher=slurm"`.
        output: The folder for review.html, review.json, flight/ and the runs, and to resume in.
        config_dirs: Folders with config groups of your own, besides the file's `config_dir`.
        dry_run: Only check the input, and return the stages with their estimated cost.

    Returns:
        One row for each requirement, with its `verdict` and `evidence`. `attrs` holds all that
        review.json does: `recommended` (a run id or None), `kind`, `met` and `summary` among it.

    Raises:
        UserError: The input is wrong, or a run or a job ended early.
    """
    folder = StudyFolder(output)
    entries = Entries(read_spec(Path(file), overrides, config_dirs), str(folder.runs.absolute()))
    if dry_run:
        return _estimate(entries, folder)
    flags = [f"--config-dir={each}" for each in config_dirs]
    command = ["spacectl", "study", str(file), "-o", str(output), *overrides, *flags]
    with folder.lock(), sharing(entries.composer):
        record = _Study(entries, folder, command).run()
    table = pd.DataFrame(record["requirements"])
    table.attrs = record
    return table


def _estimate(entries: Entries, folder: StudyFolder) -> pd.DataFrame:
    step_s = _checked(entries)["step_s"]
    plan = entries.plan(entries.roles, _earlier_gains(entries, folder))
    table = progress.cost_table(entries, plan, steps_left(plan, folder), step_s)
    table.attrs = {
        "requirements": [str(criterion.requirement) for criterion in entries.criteria],
        "absent": {ROLES[role].title: why for role, why in entries.absent.items()},
    }
    return table


def _checked(entries: Entries) -> dict[str, Any]:
    config = entries.base
    files = [
        getattr(getattr(config, group), "file", None)
        for group in ("task", "baseline", "navigation")
    ]
    with blaming(*(Path(file) for file in files if file)):
        outcomes = check_task(config)
    for name, outcome in outcomes.items():
        if outcome != "ok":
            raise UserError(f"The task fails its check of {name}. {outcome}")
    return {"checks": list(outcomes), "step_s": progress.seconds_a_step(config)}


def _earlier_gains(entries: Entries, folder: StudyFolder) -> dict[str, float]:
    """For an estimate: those that the hybrids began with, if this law has been studied here."""
    laws = {run_id(c) for role, c in entries.configs.items() if role in ("law", "tuned")}
    earlier = folder.review()
    return dict(earlier.get("hybrid_gains", {})) if laws <= set(earlier.get("runs", ())) else {}


class _Study:
    def __init__(self, entries: Entries, folder: StudyFolder, command: list[str]):
        self.entries, self.folder, self.command = entries, folder, command
        self.stages, self.screen = progress.Stages(entries), Screen(entries, folder)
        self.candidates: list[Candidate] = []
        # Of all that the file and the user's code decide.
        self.made = {role: Fingerprint.of(config) for role, config in entries.configs.items()}
        runs = {role: (run_id(config), config.steps) for role, config in entries.configs.items()}
        files = [[one.digest for one in made.inputs.values()] for made in self.made.values()]
        self.inputs = runs, files
        self.key = folder.place("study", self.inputs, entries.spec.given).name

    def run(self) -> dict[str, Any]:
        entries, folder = self.entries, self.folder
        gains = _earlier_gains(entries, folder)
        folder.withdraw_review(unless_key=self.key)
        place = folder.place("check", self.inputs)
        with self.stages.doing("check", kept=bool(folder.found(place))):
            checked = folder.keep(place, lambda _: _checked(entries)).result
        plan = entries.plan(entries.roles, gains)
        self.stages.expect(
            progress.costs(entries, plan, steps_left(plan, folder), checked["step_s"])
        )

        self._train("tune", ("law", "tuned"))
        gains = self._best_gains()
        networks = self._train("train", ("hybrid", "learned"), gains)
        with self.stages.doing("choose"):
            self.screen.add(networks)
            contenders = self._contenders()
            attempts = self._attempts(contenders)

        examiner, examined = Examiner(entries, folder, self.stages), []
        for attempt in attempts:
            examiner.examine(attempt)
            examined.append(attempt)
            if all_met(matrix(entries, attempt)):
                break
        subject = max(examined, key=self._standing, default=None)
        if subject:
            examiner.find_tolerances(subject)
        with self.stages.doing("review"):
            outcome = Outcome(
                entries, self.candidates, self.screen, contenders, attempts, examined, subject
            )
            more = {"key": self.key, "command": shlex.join(self.command), "hybrid_gains": gains}
            return self._write(
                outcome, record_of(outcome, folder) | more | {"checks": checked["checks"]}
            )

    def _train(
        self, stage: str, roles: Sequence[str], gains: dict[str, float] | None = None
    ) -> list[Candidate]:
        if not (wanted := [role for role in roles if role in self.entries.roles]):
            return []
        plan = self.entries.plan(wanted, gains or {})
        with self.stages.doing(stage, kept=not steps_left(plan, self.folder)):
            trained = train(plan, self.folder, self.command)
            if stage == "tune":  # the hybrids need the best law now
                self.screen.add(trained)
        self.candidates += trained
        return trained

    def _best_gains(self) -> dict[str, float]:
        """A hybrid begins as the best law, so that all of its lead is the network's."""
        laws = self.screen.finalists()
        if contenders := self._contenders():
            role = choice.best_of(contenders, self.entries.spec.worthwhile)[0].role
        else:
            role = min(laws, key=lambda role: laws[role].failing_share, default="law")
        return dict(laws[role].candidate.record["gains"]) if role == "tuned" else {}

    def _contenders(self) -> list[choice.Contender]:
        return [
            choice.Contender(role, ROLES[role].kind, self.screen.scores(each), each.is_clear)
            for role, each in self.screen.finalists().items()
            if each.qualifies and not self.screen.repeats_a_law(each)
        ]

    def _attempts(self, contenders: list[choice.Contender]) -> list[Attempt]:
        """If none has qualified, the nearest is verified, to show what drives its failures."""
        entries, finalists = self.entries, self.screen.finalists()
        order = {c.role: c.is_clear for c in choice.shortlist(contenders, entries.spec.worthwhile)}
        places: dict[str, bool | None] = dict(order)
        if finalists and not places:
            places[min(finalists, key=lambda role: finalists[role].failing_share)] = None
        criteria = choice.shared_among(entries.criteria, max(len(places), 1))
        return [
            Attempt(
                finalists[role].candidate,
                place,
                criteria,
                entries.spec.cases or choice.verification_cases(criteria, is_clear),
            )
            for place, (role, is_clear) in enumerate(places.items())
        ]

    def _standing(self, attempt: Attempt) -> tuple[bool, bool]:
        rows = matrix(self.entries, attempt)
        return all_met(rows), met_in_simulation(rows)

    def _write(self, outcome: Outcome, record: dict[str, Any]) -> dict[str, Any]:
        """review.json comes last, so it never speaks of a page or flight code that is not there."""
        from spacectl.report.review.document import review_page
        from spacectl.report.review.record import Exhibits

        for role, config in self.entries.configs.items():
            check_unchanged(config, self.made[role])
        subject, exhibits = outcome.subject, Exhibits(outcome.test_cases())
        if subject:
            fragment = subject.evidence["verification"].path / MONTE_CARLO
            exhibits.monte_carlo = fragment.read_text("utf-8")
        if subject and (found := subject.evidence.get("stability")):
            exhibits.plots = {
                name: (found.path / name).read_bytes() for name in found.result["plots"]
            }
        page = review_page(record, exhibits)
        if self.folder.review().get("recommended", record["recommended"]) != record["recommended"]:
            self.folder.withdraw_review()
        self.folder.hand_over(subject.flight if subject and record["met"] else None)
        write_text(self.folder.path / PAGE, page)
        write_json(self.folder.path / RECORD, record)
        return self.folder.review()
