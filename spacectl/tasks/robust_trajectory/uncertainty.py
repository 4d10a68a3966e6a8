"""Where an ensemble's flights start."""

from collections.abc import Callable
from functools import lru_cache
from typing import cast

import numpy as np
from scipy.special import ndtri

from spacectl.config.case_file import CaseFile
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.readers.csv_input import read_sheet
from spacectl.tasks.robust_trajectory.problem import Problem
from spacectl.tasks.task import Split

# From uniform draws on (0, 1), shaped (states, flights), to as many initial states.
Sampler = Callable[[np.ndarray], np.ndarray]
MIN_ROWS = 20


def start_sampler(config: RunConfig, problem: Problem, split: Split) -> Sampler:
    other = config.evaluation.randomization if split == "test" else None
    name = other or config.randomization.name
    start, sigma = problem.start[:, None], problem.start_sigma[:, None]
    if name == "gaussian":
        return lambda draws: start + sigma * ndtri(draws)  # Eq. 34
    if name == "uniform":
        return lambda draws: start + sigma * np.sqrt(12) * (draws - 0.5)  # Eq. 35

    settings = cast(CaseFile, config.randomization)
    states, lines = _read(settings.file, settings.digest, problem.state_names)
    distance = np.abs(states - start) / problem.fence[:, None]
    if distance.max() > 0.5:
        state, row = np.unravel_index(distance.argmax(), distance.shape)
        raise UserError(
            f"{settings.file}, line {lines[row]}: {problem.state_names[state]} is "
            f"{states[state, row]:g}, far from the nominal start's {problem.start[state]:g}. Give "
            "whole states, not offsets, in the columns' units, or move the task's start."
        )
    return lambda draws: states[:, (draws[0] * len(lines)).astype(int)]


@lru_cache(maxsize=2)
def _read(file: str, digest: str | None, names: tuple[str, ...]) -> tuple[np.ndarray, list[int]]:
    """Every validation builds a task anew. `digest` has an edited file read again."""
    sheet = read_sheet(file, names)
    if len(sheet.rows) < MIN_ROWS:
        raise UserError(
            f"{file} has {len(sheet.rows)} samples, too few to tell a 5% tail. "
            f"Give at least {MIN_ROWS}, and better thousands."
        )
    return np.array([sheet.numbers(name) for name in names]), sheet.lines
