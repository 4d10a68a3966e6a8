"""A bsk_rl environment for `task=gym task.id=nadir_scan:NadirScan-v0`, which needs no downloads.

For one orbit, a satellite chooses every five minutes between scanning the ground, which pays and
drains its battery, and charging. Its dynamics, flight software, actions and reward are bsk_rl's.
bsk_rl's own world downloads ephemerides and a gravity field, so this one has a point-mass Earth and
a Sun that stands still.
"""

from types import SimpleNamespace

import gymnasium
import numpy as np
from Basilisk.architecture import messaging
from Basilisk.utilities import simIncludeGravBody
from bsk_rl import SatelliteTasking, act, data, obs, sats, scene
from bsk_rl.sim import dyn, fsw, world
from bsk_rl.utils.functional import default_args

ORBIT_S, DECISION_S = 5700.0, 300.0
SUN_DISTANCE_M = 1.496e11
BATTERY_J = 200_000.0


class FixedSunWorld(world.EclipseWorldModel, world.AtmosphereWorldModel):
    @default_args(utc_init="2025 JAN 01 00:00:00.000 (UTC)")
    def setup_gravity_bodies(self, utc_init, **kwargs):
        self.gravFactory = simIncludeGravBody.gravBodyFactory()
        self.planet = self.gravFactory.createEarth()
        self.planet.isCentralBody = True
        self.sun_index, self.body_index = 0, 1
        states = [body_state("sun", SUN_DISTANCE_M), body_state("earth", 0.0)]
        self.planet.planetBodyInMsg.subscribeTo(states[self.body_index])
        # bsk_rl's models look for these messages where SPICE would put them.
        self.gravFactory.spiceObject = SimpleNamespace(planetStateOutMsgs=states)


def body_state(name, x_m):
    state = messaging.SpicePlanetStateMsgPayload()
    state.PlanetName, state.PositionVector = name, [x_m, 0.0, 0.0]
    state.J20002Pfix = np.eye(3).tolist()
    return messaging.SpicePlanetStateMsg().write(state)


def sunlight(satellite):
    return satellite.dynamics.solarPanel.sunEclipseInMsg().shadowFactor


class Scanner(sats.Satellite):
    dyn_type = dyn.ContinuousImagingDynModel
    fsw_type = fsw.ContinuousImagingFSWModel
    observation_spec = (
        obs.SatProperties(
            {"prop": "battery_charge_fraction"}, {"prop": "sunlight", "fn": sunlight}
        ),
        obs.Time(),
    )
    action_spec = (act.Scan(duration=DECISION_S), act.Charge(duration=DECISION_S))

    def reset_pre_sim_init(self):
        # Without the prediction of the trajectory, which needs SPICE and is not observed here.
        self.observation_builder.reset_pre_sim_init()
        self.action_builder.reset_pre_sim_init()


class NadirScan(SatelliteTasking):
    def __init__(self, instrument_power_w=100.0):
        satellite = Scanner(
            "scanner",
            {
                "batteryStorageCapacity": BATTERY_J,
                "storedCharge_Init": lambda: BATTERY_J * np.random.uniform(0.4, 1.0),  # noqa: NPY002
                "instrumentPowerDraw": -instrument_power_w,
                "imageAttErrorRequirement": 0.1,
                "instrumentBaudRate": 1e6,
                "dataStorageCapacity": 1e10,
            },
        )
        super().__init__(
            satellite,
            world_type=FixedSunWorld,
            scenario=scene.UniformNadirScanning(value_per_second=1 / ORBIT_S),
            rewarder=data.ScanningTimeReward(),
            time_limit=ORBIT_S,
            terminate_on_time_limit=True,
            sim_rate=2.0,
            log_level="ERROR",
        )

    def step(self, action):
        observation, reward, terminated, truncated, info = super().step(action)
        info["is_success"] = self.satellite.is_alive(log_failure=False)
        info["battery_share"] = self.satellite.dynamics.battery_charge_fraction
        return observation, reward, terminated, truncated, info


gymnasium.register("NadirScan-v0", NadirScan, max_episode_steps=100)
