"""The commands that made `data/runs` with version 0.1.0, by the name of their output."""

_SMALL = (
    "tracker=none evaluation.episodes=6 evaluation.validation_episodes=3 evaluation.select=last"
)
_PPO = (
    f"{_SMALL} steps=512 evaluation.interval_steps=512 network.hidden=[16,16] "
    "algorithm.num_envs=8 algorithm.rollout_steps=16 algorithm.minibatch_size=64"
)
_OFF_POLICY = (
    f"{_SMALL} task=docking task.max_steps=40 steps=512 evaluation.interval_steps=512 "
    "network.hidden=[16,16] algorithm.num_envs=8 algorithm.action_repeat=1 "
    "algorithm.random_steps=128 algorithm.buffer_size=1000 algorithm.batch_size=16"
)
_ENCODER = "algorithm.encoder_hidden=[16] algorithm.latent_size=8 algorithm.embedding_size=8"

COMMANDS = {
    "scheduler": f"{_PPO} task=docking task.max_steps=20 randomization=envelope "
    "randomization.train_contexts=4 scheduler=ducb controller=baseline,rl",
    "gru": f"{_PPO} task=mars_landing task.time_limit_s=6 dynamics=engine_failure network=gru "
    "network.unroll=8 network.value_hidden=[16,16]",
    "hybrid": f"{_PPO} task=reentry task.max_steps=25 controller=residual randomization=envelope",
    "cubesat": f"{_PPO} task=cubesat task.max_steps=30 network=split",
    "sac": f"{_OFF_POLICY} algorithm=sac",
    "td7": f"{_OFF_POLICY} algorithm=td7 {_ENCODER}",
    "direct": f"{_SMALL} task=rocket_landing steps=400 evaluation.interval_steps=400 "
    "evaluation.episodes=1 evaluation.validation_episodes=1 task.test_samples=500 "
    "algorithm.rounds=2 algorithm.samples=[256] algorithm.check_samples=2000",
    "own": f"{_PPO} task=probe task.constants.max_steps=20 controller=baseline,gain_scheduling "
    "randomization=envelope",
}

_TUNED = (
    "tracker=none evaluation.episodes=6 evaluation.validation_episodes=3 steps=400 "
    "evaluation.interval_steps=400 controller=tuned controller.population=4 controller.cases=2"
)
# Those that made `data_0_2/runs` with version 0.2.0. `slew` has a helper module and a zero gain.
COMMANDS_0_2 = {
    "tuned": f"{_TUNED} task=docking baseline=dead_band task.max_steps=40",
    "tuned_default": f"{_TUNED} task=cubesat task.max_steps=30 "
    "controller.objective=final_error_deg controller.min_success=0",
    "tuned_own": f"{_TUNED} task=slew task.constants.max_steps=20 task.baseline.kd_nms_per_rad=0 "
    "baseline.gains.kd_nms_per_rad=5 randomization=envelope",
    "noisy_lander": f"{_PPO} task=mars_landing task.time_limit_s=6 avionics=realistic "
    "controller=residual baseline=field_tracker",
    "in_torch": f"{_PPO} task=slew task.constants.max_steps=20 controller=baseline,gain_scheduling "
    "algorithm.compiled=false network=gru network.unroll=8 network.value_hidden=[16,16]",
}
