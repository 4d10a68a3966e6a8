import numpy as np
import pytest

from spacectl.control.loop import ControlLoop
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.learning.direct.bfgs import Bfgs
from spacectl.learning.direct.flight import Flights
from spacectl.orchestration.in_process import train_in_process
from spacectl.support.files import load_tree, save_tree
from tests.helpers import trainer

SMALL = ("algorithm.samples=[256]", "algorithm.check_samples=2000", "task.test_samples=2000")
EVERY_CONSTRAINT = "task.joint_risk=0.1 task.capture_risk=0.05 task.bias_limit_sigmas=0.1"


@pytest.mark.parametrize("task", ["earth_mars", "rocket_landing"])
@pytest.mark.parametrize(
    "overrides", ["algorithm.objective=node_sum", "algorithm.objective=total task.saturation=true"]
)
def test_the_gradient_of_each_criterion_matches_finite_differences(task, overrides):
    direct = trainer(f"task={task}", *SMALL, *overrides.split(), *EVERY_CONSTRAINT.split())
    rng = np.random.default_rng(0)
    point = 0.01 * rng.normal(size=direct.origin.size)
    outcome = direct.design.fly(direct.laws(direct.corrections(point)))
    sizes = [len(values) for values, _ in direct.criteria.terms(outcome, exact=False)][1:]
    owner = np.repeat(np.arange(len(sizes) + 1), [*sizes, len(point)])
    gradients = []
    for active in range(-1, owner.max() + 1):  # the fuel alone, then with each constraint
        shifts = np.where(owner == active, rng.uniform(2, 3, len(owner)), -1e9)
        gradients.append(direct.lagrangian(point, shifts, 1.0)[1])
        for step in 1e-7 * rng.normal(size=(2, len(point))):
            up, down = (direct.lagrangian(point + s, shifts, 1.0)[0] for s in (step, -step))
            assert gradients[-1] @ step == pytest.approx((up - down) / 2, rel=2e-3)
    assert all(np.abs(gradient - gradients[0]).max() > 1e-3 for gradient in gradients[1:])


def test_bfgs_finds_the_minimum_of_a_kinked_valley():
    def valley(x):
        side = np.sign(x[1] - x[0] ** 2)
        gradient = np.array([-2 * (1 - x[0]) - 16 * side * x[0], 8 * side])
        return (1 - x[0]) ** 2 + 8 * abs(x[1] - x[0] ** 2), gradient

    bfgs = Bfgs(np.array([-1.2, 1.0]), 0.1)
    bfgs.minimise(valley, 400)
    np.testing.assert_allclose(bfgs.point, 1, atol=1e-4)


@pytest.mark.parametrize("task", ["earth_mars", "rocket_landing"])
def test_the_policy_flies_the_law_that_was_optimised(task):
    direct = trainer(f"task={task}", *SMALL, "steps=4000")
    direct.advance(1)
    policy, loop = direct.policy(), ControlLoop(direct.config, 1, "train")
    loop.start(seed=0)
    starts = loop.task.ensembles.states[:-1, 0, 1:].copy()
    while not loop.step(policy.act(loop.observation)).size:
        pass
    problem = direct.problem
    quiet = np.zeros((problem.segments, *starts.shape))
    expected = Flights(problem, False, starts, quiet, taped=False).fly(direct.laws(direct.best))
    error = loop.task.ensembles.states[:-1, 0, 1:] - expected.arrival
    assert np.abs(direct.best - direct.origin).max() > 0.01
    assert np.abs(error.T / problem.target_sigma).max() < 1e-3


def test_a_restored_optimiser_continues_exactly(tmp_path):
    settings = ("task=rocket_landing", *SMALL, "algorithm.samples=[256,512]", "steps=3000")
    whole, resumed = trainer(*settings), trainer(*settings)
    whole.advance(1600)
    save_tree(tmp_path / "state.npz", whole.snapshot())
    resumed.load_snapshot(load_tree(tmp_path / "state.npz"))
    assert whole.advance(3000) == resumed.advance(3000)
    np.testing.assert_array_equal(whole.best, resumed.best)


def test_a_short_run_keeps_the_caps_that_the_lqr_breaks(tmp_path):
    runs = train_in_process(
        "task=rocket_landing",
        "controller=baseline,affine",
        "tracker=none",
        "steps=30000",
        "algorithm.samples=[1024]",
        "algorithm.check_samples=10000",
        "algorithm.cap_margin=0.005",
        "algorithm.covariance_margin=0.2",
        "task.bias_limit_sigmas=0.2",
        "task.test_samples=10000",
        "task.noise.sweep=[]",
        f"output={tmp_path}",
    )
    summaries = {run.config().controller.name: run.record()["summary"] for run in runs}
    lqr, direct = summaries["baseline"], summaries["affine"]
    assert (lqr["feasible"], direct["feasible"]) == (0, 1)
    assert direct["propellant_p95_kg"] < lqr["propellant_p95_kg"]


@pytest.mark.slow
def test_ppo_trains_the_papers_network():
    sizes = ("algorithm.num_envs=4", "algorithm.rollout_steps=40", "algorithm.minibatch_size=80")
    ppo = trainer("task=earth_mars", "algorithm=ppo", *sizes)
    try:
        before = ppo.policy()
        ppo.advance(320)
        after = ppo.policy()
    finally:
        ppo.close()
    shapes = [layer["weight"].shape for layer in after.layers if layer["kind"] == "dense"]
    assert shapes == [(155, 31), (127, 155), (105, 127), (21, 105)]
    assert not np.array_equal(before.layers[0]["weight"], after.layers[0]["weight"])
    assert np.isfinite(evaluate_cases(ppo.run, after, "validation").summary["return"])
