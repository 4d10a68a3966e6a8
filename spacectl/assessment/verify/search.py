"""Look inside the ranges for the worst case, by differential evolution (Storn and Price, 1997).

A candidate is a quantile of each varied context parameter, and a case number that supplies the
start state and the noise.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution

from spacectl.assessment.sources import Source
from spacectl.assessment.verify.simulation import simulate, verification_cases
from spacectl.evaluation.requirements import SUCCESS, Requirement
from spacectl.physics.random import generator
from spacectl.scheduling.contexts import quantile_function

POPULATION = 96
GENERATIONS = 25
# An unbounded distribution is searched out to three sigma.
_TAIL = 0.00135
_LAST_CASE = 10**7


@dataclass
class Found:
    """A search picks its cases, so these counts say nothing about a probability."""

    cases: int
    counterexamples: int
    # The worst case: its number, the context that the search set, and its figure.
    case: int
    context: dict[str, float]
    value: float


def badness(requirement: Requirement, cases: pd.DataFrame) -> np.ndarray:
    """Higher for a worse case. `success` has no margin, so the return tells cases apart."""
    if requirement != SUCCESS or "return" not in cases:
        return -requirement.margins(cases)
    returns = np.nan_to_num(cases["return"].to_numpy(float), nan=-1e300)
    # arcsinh keeps the order and stays below 1,000, so every failure ranks above every success.
    return 2000.0 * ~requirement.passes(cases) - np.arcsinh(returns)


def search(source: Source, requirement: Requirement, sample: pd.DataFrame) -> Found | None:
    """Starts from the worst of the Monte Carlo `sample`. None if no parameter has a range."""
    quantiles, bounds = {}, []
    for name, spec in source.config.distributions("test").items():
        quantile = quantile_function(name, spec)
        tail = _TAIL if isinstance(spec, dict) and "normal" in spec else 1e-12
        if np.ptp(quantile(np.linspace(tail, 1 - tail, 101))) > 0:
            quantiles[name] = quantile
            bounds.append((tail, 1 - tail))
    if not quantiles:
        return None
    tried = []

    def cost(genes: np.ndarray) -> np.ndarray:
        context = {name: q(u) for (name, q), u in zip(quantiles.items(), genes, strict=False)}
        cases = verification_cases(genes[-1].round().astype(int), context)
        tried.append(simulate(source.config, source.policy, cases, True, [requirement]))
        return -np.nan_to_num(badness(requirement, tried[-1]), posinf=1e100)

    rng = generator("search", source.config.evaluation.seed)
    bounds.append((0, _LAST_CASE))
    low, high = np.transpose(bounds)
    first = rng.uniform(low, high, (POPULATION, len(bounds)))
    worst = np.argsort(-badness(requirement, sample), kind="stable")[: POPULATION // 2]
    for column, (name, quantile) in enumerate(quantiles.items()):
        grid = np.linspace(*bounds[column], 2001)
        distances = np.abs(quantile(grid) - _drawn(sample, name)[worst, None])
        first[: len(worst), column] = grid[distances.argmin(axis=1)]
    first[: len(worst), -1] = sample["episode"].to_numpy()[worst]
    differential_evolution(
        cost,
        bounds,
        init=first,
        maxiter=GENERATIONS - 1,
        recombination=0.5,  # a child keeps its parent's start and noise half of the time
        integrality=[False] * len(quantiles) + [True],
        vectorized=True,
        updating="deferred",
        polish=False,
        tol=0,
        rng=rng,
    )
    cases = pd.concat(tried, ignore_index=True)
    row = int(badness(requirement, cases).argmax())
    return Found(
        len(cases),
        int((~requirement.passes(cases)).sum()),
        int(cases["episode"][row]),
        {name: float(_drawn(cases, name)[row]) for name in quantiles},
        float(requirement.values(cases)[row]),
    )


def _drawn(cases: pd.DataFrame, name: str) -> np.ndarray:
    """A context parameter's column, which a metric of the same name may have displaced."""
    return np.asarray(cases.get(f"context_{name}", cases[name]))
