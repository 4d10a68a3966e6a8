"""The controllers that enter a study, as the overrides of ordinary runs."""

import json
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from spacectl.assessment.verify.verify import MAX_CASES
from spacectl.config.case_file import context_file
from spacectl.config.compose import Composer
from spacectl.config.grid import without_foreign_keys
from spacectl.config.optimised import OptimisedConfig
from spacectl.config.overrides import parse
from spacectl.config.resolve import settings
from spacectl.config.schema import DEFAULT_LAW, IDEAL_AVIONICS, Kind, RunConfig
from spacectl.control.loop import ControlLoop
from spacectl.errors import UserError, suggest
from spacectl.evaluation.linear.figures import required_times
from spacectl.evaluation.objective import Objective
from spacectl.evaluation.requirements import STABILITY_FIGURES, Requirement, on_margins
from spacectl.fingerprint.conditions import rewards_differ
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.orchestration.planning.plan import Plan, make_plan
from spacectl.studying.choice import shared_among, verification_cases
from spacectl.studying.spec import Spec
from spacectl.tasks.task import build_law, build_task, has_default_law

# Of those that are allowed. A verification cannot pass a controller that is just good enough.
_AIMED_FAILURES = 0.25
# Such a key goes to the roles that have it, as controller.authority does to the hybrid.
_OF_A_ROLE = ("controller.", "algorithm.")


@dataclass(frozen=True)
class Role:
    title: str
    kind: Kind
    # Unless the study says otherwise.
    overrides: tuple[str, ...]


# From the simplest to the most complex. The names are also the runs' labels.
ROLES = {
    "law": Role("the law as given", Kind.CLASSICAL, ("controller=baseline",)),
    "tuned": Role("the tuned law", Kind.CLASSICAL, ("controller=tuned",)),
    "hybrid": Role(
        "the hybrid",
        Kind.HYBRID,
        ("controller=residual", "algorithm=es", "evaluation.law_as_floor=true"),
    ),
    "learned": Role("the network alone", Kind.LEARNED, ("controller=rl",)),
}


@dataclass
class Entries:
    """Making it refuses whatever can be known to be wrong, and writes nothing."""

    spec: Spec
    output: str
    # Why a role does not enter.
    absent: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.composer = Composer(self.spec.config_dirs)
        self.base = self._base()
        self.criteria = self.spec.criteria(self.base)
        self._find_absent()
        self.roles = [role for role in ROLES if role not in self.absent]
        if not self.roles:
            raise UserError(f"Nothing is left to study: {'; '.join(self.absent.values())}.")
        loop = ControlLoop(self.base, 1, "validation")
        with closing(loop.task), np.errstate(all="ignore"):
            loop.start(0)
            figures = list(loop.episodes(np.arange(1)))
            self._check_names(figures)
            # The requirements that take a linear model, and no more flight.
            self.margins = on_margins([each.requirement for each in self.criteria], figures)
            self.configs = self._first_seeds()
            aims = [c.controller for c in self.configs.values() if c.controller.learns]
            goal = getattr(aims[0], "goal", None) if aims else None
            aim = OptimisedConfig(name="study", objective=self.spec.objective, goal=goal)
            objective = Objective(aim, loop)
        self.longest_steps = loop.task.max_steps
        self.column, self.sign = objective.column, objective.sign
        self._check_alike()

    def plan(
        self, roles: list[str], gains: Mapping[str, float] = {}, seeds: int | None = None
    ) -> Plan:
        """The runs of these roles. The hybrid's law has the `gains`."""
        points = []
        for role, point in self._points().items():
            if role == "hybrid" and gains:
                point.append(
                    f"baseline.gains={{{','.join(f'{k}:{v!r}' for k, v in gains.items())}}}"
                )
            count = 1 if role == "law" else seeds or self.spec.seeds
            points += [[*point, f"seed={seed}"] for seed in range(count) if role in roles]
        return make_plan(self.composer, points)

    def _first_seeds(self) -> dict[str, RunConfig]:
        configs = {}
        for role in self.roles:
            try:
                configs[role] = self.plan([role], seeds=1).first
            except UserError as error:
                if role == "law":
                    raise
                hint = f"This is about {ROLES[role].title}, which `{role}: false` leaves out."
                raise UserError(f"{error} {hint}") from error
        return configs

    def _base(self) -> RunConfig:
        """The vehicle with its law, or without one if it has none."""
        keys = {text: parse(text).key_or_group for text in self.spec.overrides}
        shared = [text for text in self.spec.overrides if not keys[text].startswith(_OF_A_ROLE)]
        try:
            config = self.composer.compose([*shared, "controller=baseline"])
            with closing(build_task(config, 1, "test")) as task:
                if config.baseline.name != DEFAULT_LAW or has_default_law(task):
                    return config
        except UserError:
            if self.composer.compose([*shared, "controller=rl"]).has_law:
                raise
        return self.composer.compose([*shared, "controller=rl"])

    def _find_absent(self) -> None:
        config, task_name = self.base, f"task={self.base.task.name}"
        for role in ("tuned", "hybrid", "learned"):
            if role not in self.spec.trained:
                self.absent[role] = f"the study says `{role}: false`"
        if config.controller.learns:
            self.absent |= dict.fromkeys(("law", "tuned", "hybrid"), f"{task_name} has no law")
            return
        with closing(build_task(config, 1, "test")) as task:
            if not build_law(config, task).gain_names:
                self.absent["tuned"] = "the law names no gains"
        if _sets(self.spec.overrides, "controller.margins_at_s"):
            self.absent["law"] = "only an optimised controller takes controller.margins_at_s"
        chosen = _sets(self.spec.trained.get("learned", ()), "controller")
        if "rl" not in config.task.controller_choices and not chosen:
            self.absent["learned"] = f"{task_name} takes no controller=rl"

    def _check_names(self, figures: list[str]) -> None:
        file, known = self.spec.file, {*figures} - {"context"}
        if self.spec.objective not in {*known, "success_rate"}:
            raise UserError(
                f"{file}: the objective {self.spec.objective} is no figure of a case of "
                f"task={self.base.task.name}. {suggest(self.spec.objective, known)}"
            )
        known |= {*STABILITY_FIGURES}
        for criterion in self.criteria:
            requirement = criterion.requirement
            if requirement.column not in known:
                raise UserError(
                    f"{file}: the requirement {requirement} names no figure of a case of "
                    f"task={self.base.task.name}. {suggest(requirement.column, known)}"
                )
            (strictest,) = shared_among([criterion], len(self.roles))
            if not self.spec.cases and verification_cases([strictest], False) > MAX_CASES:
                raise UserError(
                    f"{file}: the probability of {requirement} may take over {MAX_CASES:,} cases, "
                    "which is the limit. Lower it."
                )
            if (self.spec.cases or MAX_CASES) < (needed := strictest.cases_needed(0)):
                raise UserError(
                    f"{file}: {self.spec.cases:,} cases could never show {requirement}, which "
                    f"may take {needed:,}. Raise `cases`, or leave it out."
                )

    def _points(self) -> dict[str, list[str]]:
        shared = [[*ROLES[role].overrides, *self.spec.overrides] for role in ROLES]
        for point, role in zip(shared, ROLES, strict=True):
            point += filter(self.composer.is_group, self.spec.trained.get(role, ()))
        self._check_keys(shared)
        points = {}
        for role, point in zip(ROLES, without_foreign_keys(self.composer, shared), strict=True):
            own = [*self._aims(role), *point, *self.spec.trained.get(role, ())]
            merged = {parse(text).key_or_group: text for text in own}
            points[role] = [
                *merged.values(),
                f"label={role}",
                f"output={json.dumps(self.output, ensure_ascii=False)}",
            ]
        return points

    def _check_keys(self, points: list[list[str]]) -> None:
        """A misspelt key is answered from those of all roles."""
        for key in (parse(text).key_or_group for text in self.spec.overrides):
            if key.startswith(_OF_A_ROLE):
                group, name = key.split(".")[:2]
                sections = (self.composer.compose_groups(point)[group] for point in points)
                known = {each for section in sections for each in section} - {"name"}
                if name not in known:
                    raise UserError(f"{key} is no key of any controller. {suggest(name, known)}")

    def _aims(self, role: str) -> list[str]:
        if role == "law":
            return []
        limits = (_with_reserve(each.requirement, self.spec.reserve) for each in self.criteria)
        allowed = 1 - max(each.probability for each in self.criteria)
        aims = [
            f"steps={self.base.steps}",  # the same effort for all
            f"evaluation.interval_steps={self.base.evaluation.interval_steps}",
            f"controller.objective='{self.spec.objective}'",
            f"controller.requirements=[{','.join(map(repr, map(str, limits)))}]",
            f"controller.min_success={1 - _AIMED_FAILURES * allowed:.15g}",
        ]
        # A few dozen vehicles would leave out the rare ones that a high probability is about.
        own = [*self.spec.overrides, *self.spec.trained.get(role, ())]
        if not _sets(own, "scheduler"):
            aims.append("randomization.train_contexts=null")
        if (
            role == "learned"
            and self.base.avionics.name != IDEAL_AVIONICS
            and not _sets(own, "controller")
        ):
            aims.append("controller.command_history=2")  # they may still be on their way
        return aims

    def _check_alike(self) -> None:
        if context_file(self.base, "test") or context_file(self.base, "validation"):
            raise UserError(
                "A study verifies on fresh cases, and a file has only its rows. Study with "
                "ranges, then give the file to `spacectl verify DIR/flight`."
            )

        def conditions(config: RunConfig) -> tuple[object, ...]:
            made = Fingerprint.of(config)
            return made.plant, made.cases, config.distributions("validation"), config.launcher

        for role, config in self.configs.items():
            paid_apart = rewards_differ([settings(self.base), settings(config)])
            if conditions(config) != conditions(self.base) or (
                paid_apart
                and "return" in (self.column, *(c.requirement.column for c in self.criteria))
            ):
                raise UserError(
                    f"{self.spec.file}: `{role}` changes the vehicle, the cases, the reward or the "
                    "launcher, which all controllers must share. Move that to `overrides`."
                )
            if config.kind != ROLES[role].kind:
                raise UserError(
                    f"{self.spec.file}: `{role}` must be a {ROLES[role].kind} controller, but its "
                    f"overrides make it {config.kind}."
                )
        if len({tuple(required_times(config)) for config in self.configs.values()}) > 1:
            raise UserError(f"{self.spec.file}: move controller.margins_at_s to `overrides`.")


def _sets(overrides: Sequence[str], key: str) -> bool:
    return any(parse(text).key_or_group == key for text in overrides)


def _with_reserve(requirement: Requirement, reserve: float) -> Requirement:
    """An optimiser ends on its limits, where too many fresh cases would fall outside."""
    if requirement.column in ("success", "stable"):
        return requirement
    inwards = -1 if requirement.is_upper_limit else 1
    limit = requirement.limit + inwards * reserve * abs(requirement.limit)
    return replace(requirement, limit=float(f"{limit:.6g}"))
