"""Prints how far FlexibleBody is from Basilisk, for a hub with four wheels and a hinged panel."""

import json
import math

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import hingedRigidBodyStateEffector, reactionWheelStateEffector, spacecraft
from Basilisk.utilities import SimulationBaseClass, simIncludeRW
from scipy.spatial.transform import Rotation

from spacectl.tasks.smallsat.body import MODES, FlexibleBody
from spacectl.tasks.smallsat.config import Mode, Wheel, unit_axes

HUB_KG, HUB_KGM2 = 140.0, np.array([[14.0, 0.4, -0.3], [0.4, 12.0, 0.5], [-0.3, 0.5, 13.0]])
# The panel reaches along -x from its hinge, and turns about y.
PANEL_KG, PANEL_KGM2, HINGE_M, ARM_M = (
    5.0,
    np.diag([0.3, 0.6, 0.9]),
    np.array([-0.4, 0.2, 0.1]),
    0.6,
)
STIFFNESS_NM, DAMPER_NMS, ROTOR_KGM2, START_NMS = 60.0, 0.1, 0.003, [0.3, -0.2, 0.1, 0.4]
WHEELS = [
    Wheel(axis=axis, torque_nm=1.0, momentum_nms=9.0, inertia_kgm2=ROTOR_KGM2)
    for axis in ([1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1])
]
TORQUES_NM = np.random.default_rng(0).uniform(-0.1, 0.1, (60, 4)).repeat(5, axis=0)


def ours():
    """The panel as one mode of the free satellite, whose centre of mass stays where it is."""
    centre_m, reduced_kg = HINGE_M - [ARM_M, 0, 0], PANEL_KG * HUB_KG / (PANEL_KG + HUB_KG)
    apart = centre_m @ centre_m * np.eye(3) - np.outer(centre_m, centre_m)
    modal_kgm2 = PANEL_KGM2[1, 1] + reduced_kg * ARM_M**2
    coupling_kgm2 = PANEL_KGM2[1] + reduced_kg * np.cross(centre_m, [0, 0, ARM_M])
    mode = Mode(
        frequency_hz=math.sqrt(STIFFNESS_NM / modal_kgm2) / math.tau,
        damping=DAMPER_NMS / (2 * math.sqrt(STIFFNESS_NM * modal_kgm2)),
        coupling_sqrt_kgm=coupling_kgm2 / math.sqrt(modal_kgm2),
    )
    body = FlexibleBody(1, HUB_KGM2 + PANEL_KGM2 + reduced_kg * apart, WHEELS, [mode])
    body.start(np.arange(1), np.eye(1, 4), np.zeros((1, 3)), np.array([START_NMS]))
    for torque_nm in TORQUES_NM:
        body.advance(torque_nm[None], np.zeros((1, 3)), np.array([0.1]))
        turn = Rotation.from_quat(body.attitude[0], scalar_first=True).as_rotvec()
        angle_rad = body.state[0, MODES] / math.sqrt(modal_kgm2)
        yield [*turn, *body.rate_radps[0], *body.wheel_nms[0], angle_rad]


def basilisks():
    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("process").addTask(simulation.CreateNewTask("plant", 10**7))
    body = spacecraft.Spacecraft()
    body.hub.mHub, body.hub.IHubPntBc_B = HUB_KG, HUB_KGM2.tolist()
    panel = hingedRigidBodyStateEffector.HingedRigidBodyStateEffector()
    panel.mass, panel.IPntS_S, panel.d = PANEL_KG, PANEL_KGM2.tolist(), ARM_M
    panel.k, panel.c = STIFFNESS_NM, DAMPER_NMS
    panel.r_HB_B, panel.dcm_HB = HINGE_M[:, None].tolist(), np.eye(3).tolist()
    body.addStateEffector(panel)
    factory = simIncludeRW.rwFactory()
    wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
    for axis, start_nms in zip(unit_axes(WHEELS), START_NMS, strict=True):
        rpm = start_nms / ROTOR_KGM2 * 60 / math.tau
        factory.create("custom", axis, Js=ROTOR_KGM2, Omega=rpm, useMaxTorque=False)
    factory.addToSpacecraft("wheels", wheels, body)
    command = messaging.ArrayMotorTorqueMsg().write(messaging.ArrayMotorTorqueMsgPayload())
    wheels.rwMotorCmdInMsg.subscribeTo(command)
    simulation.AddModelToTask("plant", wheels, ModelPriority=2)
    simulation.AddModelToTask("plant", body, ModelPriority=1)
    simulation.InitializeSimulation()
    simulation.TotalSim.StepUntilStop(0, -1)
    for step, torque_nm in enumerate(TORQUES_NM, 1):
        command.write(messaging.ArrayMotorTorqueMsgPayload(motorTorque=torque_nm.tolist()))
        simulation.TotalSim.StepUntilStop(step * 10**8, -1)
        state, names = body.scStateOutMsg.read(), wheels.nameOfReactionWheelOmegasState
        speeds, ((angle_rad,),) = (
            body.dynManager.getStateObject(name).getState()
            for name in (names, panel.nameOfThetaState)
        )
        turn = Rotation.from_mrp(state.sigma_BN).as_rotvec()
        yield [*turn, *state.omega_BN_B, *(ROTOR_KGM2 * np.ravel(speeds)), angle_rad]


if __name__ == "__main__":
    found, wanted = np.array(list(ours())), np.array(list(basilisks()))
    parts = {"attitude": slice(3), "rate": slice(3, 6), "wheels": slice(6, 10), "panel": 10}
    apart = np.abs(found - wanted)
    print(json.dumps({k: apart[:, c].max() / np.abs(wanted[:, c]).max() for k, c in parts.items()}))
