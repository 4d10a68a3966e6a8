"""Monte Carlo cases a CPU-second, here and in Basilisk, on the CubeSat's slew under a PD law.

Both fly the same starts for 150 s, with Runge-Kutta steps of 0.1 s and a command every second.
Basilisk runs its own compiled flight software, with no Python in the loop, and builds a simulation
for each case, as its Monte Carlo controller does. It is spared the sensor errors, the safety cage,
the momentum dumping and all logging. It needs `make install-basilisk`.
"""

import itertools
import math
from dataclasses import replace
from typing import Any, cast

import measure
import numpy as np
import release

from spacectl.config.compose import compose
from spacectl.control.loop import ControlLoop
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.tasks.cubesat.basilisk import BasiliskPlant, Start
from spacectl.tasks.cubesat.task import Cubesat

COLUMNS = ("simulator", "cases_per_cpu_second")
CASES = 2000
SLEW = "task=cubesat", "controller=baseline", f"evaluation.episodes={CASES}"
PYTHON = release.ROOT / ".venv-basilisk/bin/python"
# A simulator whose slews end further from the target than this has not done the same work.
_ON_TARGET_DEG = 2.0


class ClosedLoop(BasiliskPlant):
    def __init__(self, task: Cubesat):
        self.task, limit_nm = task, task.settings.torque_command_nm
        dynamics = replace(task.dynamics, wheel_max_torque_nm=limit_nm)
        super().__init__(dynamics, task.dt_s, task.settings.substeps)

    def fly(self, row: int) -> float:
        """Returns the angle from the target at the end, in degrees."""
        parts = self.task.state, self.task.inertia_kgm2, self.task.orbit.elements
        self.start(Start(*(part[row].tolist() for part in parts)))
        self.steps = self.task.max_steps
        return math.degrees(2 * math.acos(min(abs(self._run()[0]), 1.0)))

    def _make_wheels(self, start: Start) -> Any:
        """With the flight software that commands them."""
        from Basilisk.fswAlgorithms import attTrackingError, inertial3D, mrpPD, rwMotorTorque
        from Basilisk.simulation import simpleNav

        wheels, gains, messages = (
            super()._make_wheels(start),
            self.task.settings.baseline,
            self.messages,
        )
        navigation, target = simpleNav.SimpleNav(), inertial3D.inertial3D()
        navigation.scStateInMsg.subscribeTo(self.body.scStateOutMsg)
        error = attTrackingError.attTrackingError()
        error.attNavInMsg.subscribeTo(navigation.attOutMsg)
        error.attRefInMsg.subscribeTo(target.attRefOutMsg)
        law = mrpPD.mrpPD()
        law.K, law.P = 2 * gains.kp_nm, gains.kd_nms  # its parameters are half a quaternion's
        self.vehicle = messages.VehicleConfigMsg().write(messages.VehicleConfigMsgPayload())
        law.guidInMsg.subscribeTo(error.attGuidOutMsg)
        law.vehConfigInMsg.subscribeTo(self.vehicle)
        # A longer axis takes less torque, which gives Z its lower gains.
        axes = np.diag([1.0, 1.0, 1 / gains.z_axis_scale]).ravel().tolist()
        layout = messages.RWArrayConfigMsgPayload(GsMatrix_B=axes, numRW=3)
        self.layout = messages.RWArrayConfigMsg().write(layout)
        motors = rwMotorTorque.rwMotorTorque()
        motors.controlAxes_B = np.eye(3).ravel().tolist()
        motors.vehControlInMsg.subscribeTo(law.cmdTorqueOutMsg)
        motors.rwParamsInMsg.subscribeTo(self.layout)
        wheels.rwMotorCmdInMsg.subscribeTo(motors.rwMotorTorqueOutMsg)

        period_ns = self.substeps * self.substep_ns
        process = self.simulation.CreateNewProcess("computer")
        process.addTask(self.simulation.CreateNewTask("software", period_ns))
        self.software = navigation, target, error, law, motors
        for model in self.software:
            self.simulation.AddModelToTask("software", model)
        return wheels


def basilisk_work() -> measure.Work:
    config = compose(*SLEW)
    loop = ControlLoop(config, CASES, "test")
    loop.start(config.evaluation.seed)
    plant, rows = ClosedLoop(cast(Cubesat, loop.task)), itertools.cycle(range(CASES))
    return lambda: _counted([plant.fly(next(rows)) for _ in range(10)])


def spacectl_work() -> measure.Work:
    config = compose(*SLEW)

    def work() -> int:
        episodes = evaluate_cases(config, None, "test").tables["episodes"]
        return _counted(episodes["final_true_error_deg"].tolist())

    return work


def _counted(errors_deg: list[float]) -> int:
    if not np.median(errors_deg) < _ON_TARGET_DEG:
        raise RuntimeError(f"The slews end {np.median(errors_deg):.1f} degrees off.")
    return len(errors_deg)


def figures(seconds: float) -> dict[str, int]:
    basilisk = release.work_in(release.ROOT, "basilisk_speed", "basilisk_work", python=PYTHON)
    return measure.rates({"spacectl": spacectl_work(), "basilisk": basilisk}, seconds)


def main() -> None:
    arguments = measure.parser(__doc__, seconds=4).parse_args()
    measure.show(figures(arguments.seconds), COLUMNS, arguments.format)


if __name__ == "__main__":
    main()
