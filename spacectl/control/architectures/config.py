from dataclasses import dataclass

from spacectl.config.registry import choice
from spacectl.config.schema import ControllerConfig, Fraction, Positive

_MODULE = "spacectl.control.architectures.controllers"


@choice("controller", "baseline")
@dataclass(kw_only=True)
class BaselineConfig(ControllerConfig):
    implementation = f"{_MODULE}:Classical"
    learns = False


@choice("controller", "rl")
@dataclass(kw_only=True)
class LearnedConfig(ControllerConfig):
    implementation = f"{_MODULE}:Controller"


@choice("controller", "residual")
@dataclass(kw_only=True)
class ResidualConfig(ControllerConfig):
    authority: Fraction

    implementation = f"{_MODULE}:Residual"


@choice("controller", "gain_scheduling")
@dataclass(kw_only=True)
class GainSchedulingConfig(ControllerConfig):
    range_db: Positive

    implementation = f"{_MODULE}:GainScheduling"
