"""Slew a satellite about one axis. Replace the physics with your own vehicle's.

Every array has one row an episode. Keep all state in NumPy arrays on `self`: those are checkpointed.
"""

import numpy as np

from plant import delivered
from spacectl.physics.random import uniform_rows
from spacectl.tasks import Baseline, Control, Measurement, Plot, Task


class SlewTask(Task):
    plots = (
        Plot("Pointing error", "t_s", ("angle_deg",), limit="task.constants.tolerance_deg"),
        Plot("Torque", "t_s", ("torque_Nm",)),
    )
    headline_metrics = ("final_error_deg", "impulse_Nms")  # shown first, beside success and return
    higher_is_better = ()  # name any metric here that is not a cost or an error

    def __init__(self, config, n, split):
        self.constants = c = config.task.constants
        self.gains = config.task.baseline
        super().__init__(
            n,
            observations=("angle_rad", "rate_radps"),
            controls=[Control("torque_Nm", -c["torque_limit_nm"], c["torque_limit_nm"])],
            # What the flight computer knows, each with a typical sensor's standard deviation.
            measurements=[Measurement("angle_rad", noise=1e-3), Measurement("rate_radps", noise=1e-4)],
            dt_s=c["dt_s"],
            max_steps=c["max_steps"],
            # What randomization may vary, with the nominal values.
            context={"inertia_kgm2": c["inertia_kgm2"], "disturbance_nm": 0.0},
        )
        # What `spacectl verify` asks of each case.
        self.requirements = ("success", f"final_error_deg<{c['tolerance_deg']}")
        self.angle_rad, self.rate_radps, self.impulse_nms = np.zeros((3, n))

    def reset(self, rows):
        """Start new episodes in `rows`. Random numbers come from self.rng alone."""
        largest = np.radians(self.constants["largest_slew_deg"])
        self.angle_rad[rows] = uniform_rows(self.rng, rows, 1, -largest, largest)[:, 0]
        self.rate_radps[rows] = self.impulse_nms[rows] = 0.0
        self.observation[:] = self.sense(rows)

    def step(self, controls):
        """Advance all rows, then fill observation, reward, terminated and success."""
        torque_nm, dt_s = delivered(controls[:, 0]), self.dt_s
        acceleration = (torque_nm + self.parameter("disturbance_nm")) / self.parameter("inertia_kgm2")
        self.angle_rad += self.rate_radps * dt_s + 0.5 * acceleration * dt_s**2
        self.rate_radps += acceleration * dt_s
        self.impulse_nms += np.abs(torque_nm) * dt_s
        self.observation[:] = self.sense()  # the measurements, with any delay and noise

        error_deg = np.degrees(np.abs(self.angle_rad))
        effort = np.abs(torque_nm) / self.constants["torque_limit_nm"]
        self.reward[:, 0] = 1.0 / np.sqrt(1.0 + error_deg) - 0.1 * effort
        self.terminated[:] = error_deg > 180.0
        self.success[:] = error_deg < self.constants["tolerance_deg"]

    def true_measurements(self):
        """What perfect sensors would read. Rewards and metrics use the true state."""
        return np.column_stack([self.angle_rad, self.rate_radps])

    def metrics(self):
        """Result columns, read when an episode ends."""
        return {"final_error_deg": np.degrees(np.abs(self.angle_rad)), "impulse_Nms": self.impulse_nms}

    def signals(self):
        """What the plots may draw, besides t_s and the controls."""
        return {"angle_deg": np.degrees(self.angle_rad)}

    def baseline(self):
        return ProportionalDerivative(self)


class ProportionalDerivative(Baseline):
    """The classical law. Hybrid controllers add to its command or scale its named gains."""

    gain_names = ("kp_nm_per_rad", "kd_nms_per_rad")

    def __init__(self, task):
        self.task = task

    def command(self, gain_scales):
        kp, kd = (gain_scales * [self.task.gains[name] for name in self.gain_names]).T
        angle_rad, rate_radps = self.task.measured().T  # the same readings as a policy gets
        return (-kp * angle_rad - kd * rate_radps)[:, None]
