"""Steps a second of `algorithm=es`: beside the evaluator's, and on two processes beside one.

python benchmarks/es_speed.py              in CPU time, so it can share the machine
python benchmarks/es_speed.py --workers    in wall time, so it needs two idle cores
"""

import tempfile
from collections.abc import Mapping

import measure

import spacectl
from spacectl.config.compose import compose
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.learning.es.trainer import EvolutionStrategy
from spacectl.store.run_folder import find_runs

COLUMNS = ("search", "steps_per_second")
# Each network has a few hundred weights.
SHARED = "algorithm=es randomization=envelope avionics=realistic controller.objective=fuel_kg"
RUN_STEPS, SECONDS = 12_000_000, 3.0
SEARCHES = {
    "asteroid": "task=asteroid_landing baseline=drift_guidance controller=gain_scheduling "
    "controller.observes=[law]",
    "mars": "task=mars_landing baseline=best controller=residual "
    "controller.observes=[task,measurements]",
}


def generations(name: str, pairs: int) -> tuple[EvolutionStrategy, measure.Work]:
    words = f"{SHARED} {SEARCHES[name]} algorithm.pairs={pairs} evaluation.episodes=4096"
    search = EvolutionStrategy(compose(*words.split()))

    def one_generation() -> float:
        before = search.steps
        search.advance(before + 1)
        return search.steps - before

    return search, one_generation


def beside_evaluator(seconds: float = SECONDS) -> dict[str, int]:
    """The evaluator flies the same network, in its own batches of 4,096 cases.

    A long run has 1,024 pairs, and one of the default length about 256.
    """
    works = {}
    for name in SEARCHES:
        search, works[f"es_{name}"] = generations(name, 1024)
        works[f"es_{name}_256_pairs"] = generations(name, 256)[1]

        def evaluate(search: EvolutionStrategy = search) -> float:
            episodes = evaluate_cases(search.config, search.policy(), "test").tables["episodes"]
            return float(episodes["episode_steps"].sum())

        works[f"evaluator_{name}"] = evaluate
    return measure.rates(works, seconds)


def on_two_processes() -> dict[str, int]:
    """Whole runs, one after the other. Each records its rate over the last quarter of its steps."""
    words = [*SHARED.split(), *SEARCHES["asteroid"].split(), "tracker=none", "algorithm.pairs=2048"]
    words += [f"steps={RUN_STEPS}", f"evaluation.interval_steps={RUN_STEPS}"]
    words += ["evaluation.episodes=1", "evaluation.validation_episodes=1"]
    rates = {}
    for count in (1, 2):
        with tempfile.TemporaryDirectory() as output:
            spacectl.train(*words, f"algorithm.num_env_runners={count - 1}", f"output={output}")
            (run,) = find_runs(output)
            rates[f"es_{count}_process"] = round(run.record()["steps_per_second"])
    return rates


def ratios(figures: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    """Those that `figures` give, each with the least that it should be."""
    pairs = {f"es_{x}_over_evaluator": (f"es_{x}", f"evaluator_{x}", 0.7) for x in SEARCHES}
    pairs["es_two_processes_over_one"] = "es_2_process", "es_1_process", 1.7
    return {
        k: (figures[a] / figures[b], least) for k, (a, b, least) in pairs.items() if a in figures
    }


def main() -> None:
    parser = measure.parser(__doc__, SECONDS)
    parser.add_argument("--workers", action="store_true", help="two processes beside one")
    arguments = parser.parse_args()
    figures = on_two_processes() if arguments.workers else beside_evaluator(arguments.seconds)
    measure.show(figures, COLUMNS, arguments.format)
    measure.show(
        {k: x for k, (x, _) in ratios(figures).items()}, ("ratio", "value"), arguments.format
    )


if __name__ == "__main__":
    main()
