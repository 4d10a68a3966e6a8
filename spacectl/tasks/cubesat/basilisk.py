"""The CubeSat with Basilisk as its plant: a second opinion on spacectl's own physics.

Basilisk simulates the body, the wheels, the orbit, the field and its torque. The cases, the sensor
errors, the reward and the metrics stay those of the task. No data file is needed.
"""

import math
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.spatial.transform import Rotation

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.support.extras import require_extra
from spacectl.tasks.cubesat import orbit
from spacectl.tasks.cubesat.body import FIELD, RATE, RPM, STATE_NAMES, WHEEL
from spacectl.tasks.cubesat.config import CubesatConfig, CubesatDynamics
from spacectl.tasks.cubesat.task import Cubesat
from spacectl.tasks.outside.hosting.host import Simulator
from spacectl.tasks.outside.hosting.pool import SimulatorPool
from spacectl.tasks.outside.hosting.task import HostedTask
from spacectl.tasks.task import Split

# It does not affect the attitude.
_MASS_KG = 4.0


class Start(NamedTuple):
    state: list[float]
    inertia_kgm2: list[float]
    elements: list[float]


class BasiliskCubesat(Cubesat, HostedTask):
    averages_delays = True  # Basilisk is given one command a step

    def __init__(self, config: RunConfig, n: int, split: Split):
        require_extra("Basilisk", "basilisk", "dynamics.basilisk", package="bsk")
        task, cpus = cast(CubesatConfig, config.task), config.launcher.cpus_per_run
        make = partial(
            BasiliskPlant, cast(CubesatDynamics, config.dynamics), task.dt_s, task.substeps
        )
        self.pool = SimulatorPool(make, n, cpus if cpus > 1 else 0)
        super().__init__(config, n, split)
        self.max_rows = max(32, cpus)
        self.first_state = np.zeros((n, len(STATE_NAMES)))

    def start_plant(self, rows: np.ndarray) -> None:
        if self.wheels.strength[rows].any():
            raise UserError(
                "Basilisk's wheels have none of spacectl's faults. Use dynamics=innocube, and "
                "keep wheel_fault_strength at 0."
            )
        inertia = self.inertia_kgm2[rows]
        if (impossible := 2 * inertia.max(axis=1) > inertia.sum(axis=1)).any():
            raise UserError(
                f"Basilisk refuses the moments of inertia {inertia[impossible][0].round(5)}: in a "
                "rigid body none exceeds the sum of the other two. Narrow their ranges."
            )
        self.first_state[rows] = self.state[rows]
        self.start_simulators(rows)

    def start_of(self, row: int) -> Start:
        parts = self.first_state, self.inertia_kgm2, self.orbit.elements
        return Start(*(part[row].tolist() for part in parts))

    def advance_plant(self, dipole_am2: np.ndarray) -> None:
        rows = self.active
        self.pool.step(
            rows, np.hstack([self.wheels.command_nm * self.actuator_gain(), dipole_am2])[rows]
        )
        for reason in self.pool.failures.values():
            raise UserError(f"Basilisk failed: {reason}.")
        state, self.orbit.field_t[rows] = np.hsplit(self.pool.outputs[rows], [FIELD])
        # Basilisk switches between the two quaternions of an attitude; the task's is continuous.
        state[np.sum(state[:, :RATE] * self.state[rows, :RATE], axis=1) < 0, :RATE] *= -1
        self.state[rows] = state


class BasiliskPlant(Simulator):
    """Its inputs are the wheel torques and the dipole; its outputs the state and the field."""

    def __init__(self, dynamics: CubesatDynamics, dt_s: float, substeps: int):
        self.dynamics, self.dt_s = dynamics, dt_s
        self.substep_ns, self.substeps = round(1e9 * dt_s / substeps), substeps
        self.messages: Any = import_module("Basilisk.architecture.messaging")

    def describe(self) -> None:
        pass

    def start(self, start: Start) -> list[float]:
        from Basilisk.utilities import SimulationBaseClass

        self.simulation = simulation = SimulationBaseClass.SimBaseClass()
        process = simulation.CreateNewProcess("process")
        process.addTask(simulation.CreateNewTask("plant", self.substep_ns))
        self._make_body(start)
        # An actuator reads its command before the body moves, so the command acts at once.
        self.models = [self._make_wheels(start), self.body, *self._make_magnetics()]
        if self.dynamics.basilisk.gravity_gradient:
            self.models.append(self._make_gravity_gradient())
        for priority, model in enumerate(reversed(self.models)):
            simulation.AddModelToTask("plant", model, ModelPriority=priority)
        self.steps, self.first_earth_angle = 0, start.elements[orbit.EARTH_ANGLE]
        self._turn_earth()
        simulation.InitializeSimulation()
        return self._run()

    def step(self, inputs: list[float]) -> list[float]:
        torques = self.messages.ArrayMotorTorqueMsgPayload(motorTorque=inputs[:3])
        self.torque_command.write(torques)
        self.dipole_command.write(self.messages.MTBCmdMsgPayload(mtbDipoleCmds=inputs[3:]))
        self.steps += 1
        self._turn_earth()
        return self._run()

    def close(self) -> None:
        pass

    def _run(self) -> list[float]:
        self.simulation.TotalSim.StepUntilStop(self.steps * self.substeps * self.substep_ns, -1)
        state = self.body.scStateOutMsg.read()
        square = sum(part**2 for part in state.sigma_BN)  # modified Rodrigues parameters
        attitude = [(1 - square) / (1 + square), *(2 * x / (1 + square) for x in state.sigma_BN)]
        wheels_radps = [speed for (speed,) in self._wheel_states().getState()]
        field_t = self.field.envOutMsgs[0].read().magField_N
        return [*attitude, *state.omega_BN_B, *wheels_radps, *field_t]

    def _wheel_states(self) -> Any:
        # The wheels' own message is written before the body moves, and so is a substep old.
        return self.body.dynManager.getStateObject(self.wheels.nameOfReactionWheelOmegasState)

    def _make_body(self, start: Start) -> None:
        from Basilisk.simulation import spacecraft
        from Basilisk.utilities import orbitalMotion, simIncludeGravBody

        self.body = spacecraft.Spacecraft()
        self.gravity = simIncludeGravBody.gravBodyFactory()
        self.earth = self.gravity.createEarth()
        self.earth.isCentralBody = True
        self.gravity.addBodiesTo(self.body)
        elements = orbitalMotion.ClassicElements()
        altitude_km, elements.e, elements.i, elements.Omega, elements.omega, elements.f, _ = (
            start.elements
        )
        elements.a = 1e3 * (orbit.EARTH_RADIUS_KM + altitude_km)
        hub = self.body.hub
        hub.r_CN_NInit, hub.v_CN_NInit = orbitalMotion.elem2rv(self.earth.mu, elements)
        hub.mHub, hub.IHubPntBc_B = _MASS_KG, np.diag(start.inertia_kgm2).tolist()
        hub.sigma_BNInit = Rotation.from_quat(start.state[:RATE], scalar_first=True).as_mrp()
        hub.omega_BN_BInit = start.state[RATE:WHEEL]

    def _make_wheels(self, start: Start) -> Any:
        from Basilisk.simulation import reactionWheelStateEffector
        from Basilisk.utilities import simIncludeRW

        dynamics, self.wheel_factory = self.dynamics, simIncludeRW.rwFactory()
        for axis, speed_radps in zip(np.eye(3), start.state[WHEEL:], strict=True):
            self.wheel_factory.create(
                "custom",
                axis,
                Js=dynamics.wheel_inertia_kgm2,
                Omega=speed_radps / RPM,
                Omega_max=dynamics.wheel_max_speed_rpm or -1.0,
                useMaxTorque=dynamics.wheel_max_torque_nm is not None,
                u_max=dynamics.wheel_max_torque_nm or -1.0,
                useMinTorque=dynamics.wheel_min_torque_nm > 0,
                u_min=dynamics.wheel_min_torque_nm,
                useRWfriction=True,
                fCoulomb=dynamics.basilisk.wheel_coulomb_friction_nm,
                cViscous=dynamics.basilisk.wheel_viscous_friction_nms,
            )
        self.wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
        self.wheel_factory.addToSpacecraft("wheels", self.wheels, self.body)
        idle = self.messages.ArrayMotorTorqueMsgPayload()
        self.torque_command = self.messages.ArrayMotorTorqueMsg().write(idle)
        self.wheels.rwMotorCmdInMsg.subscribeTo(self.torque_command)
        return self.wheels

    def _make_magnetics(self) -> list[Any]:
        from Basilisk.simulation import MtbEffector, magneticFieldCenteredDipole

        messages = self.messages
        self.field = field = magneticFieldCenteredDipole.MagneticFieldCenteredDipole()
        field.g10, field.g11, field.h11 = (1e-9 * part for part in self.dynamics.earth_dipole_nt)
        field.planetRadius = 1e3 * orbit.IGRF_RADIUS_KM
        field.addSpacecraftToModel(self.body.scStateOutMsg)
        self.earth_state = messages.SpicePlanetStateMsg()
        field.planetPosInMsg.subscribeTo(self.earth_state)

        # The commanded dipole is within its limits already, and includes the residual one.
        coils = messages.MTBArrayConfigMsgPayload(
            numMTB=3, GtMatrix_B=np.eye(3).ravel().tolist(), maxMtbDipoles=[1e3] * 3
        )
        self.coils = messages.MTBArrayConfigMsg().write(coils)
        self.dipole_command = messages.MTBCmdMsg().write(messages.MTBCmdMsgPayload())
        torquers = MtbEffector.MtbEffector()
        torquers.mtbParamsInMsg.subscribeTo(self.coils)
        torquers.mtbCmdInMsg.subscribeTo(self.dipole_command)
        torquers.magInMsg.subscribeTo(field.envOutMsgs[0])
        self.body.addDynamicEffector(torquers)
        return [field, torquers]

    def _make_gravity_gradient(self) -> Any:
        from Basilisk.simulation import GravityGradientEffector

        gradient = GravityGradientEffector.GravityGradientEffector()
        gradient.addPlanetName(self.earth.planetName)
        self.body.addDynamicEffector(gradient)
        return gradient

    def _turn_earth(self) -> None:
        """In place of SPICE, whose ephemerides would have to be downloaded."""
        angle = self.first_earth_angle + orbit.EARTH_RATE_RADPS * self.steps * self.dt_s
        cos, sin = math.cos(angle), math.sin(angle)
        to_earth_fixed = [[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]]
        self.earth_state.write(self.messages.SpicePlanetStateMsgPayload(J20002Pfix=to_earth_fixed))
