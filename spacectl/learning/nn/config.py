import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator, Field

from spacectl.config.registry import choice
from spacectl.config.schema import Choice, Count, Positive, RunConfig, Section, Whole, one_of
from spacectl.errors import UserError

Activation = Annotated[str, one_of("tanh", "relu", "elu", "silu")]
Widths = list[Annotated[int, Field(ge=1, le=8192)]]


@choice("network", "mlp")
@dataclass(kw_only=True)
class MlpConfig(Choice):
    hidden: Widths | None
    value_hidden: Widths | None
    activation: Activation | None

    implementation = "spacectl.learning.nn.mlp:Mlp.from_config"

    def widths(self, inputs: int, actions: int | None) -> list[int]:
        """The hidden layers of a policy with so many actions, or of the value function (None)."""
        chosen = self.value_hidden if actions is None and self.value_hidden else self.hidden
        if chosen is not None:
            return chosen
        # Gaudet and Linares, Table 1.
        first, last = 10 * inputs, 5 if actions is None else 10 * actions
        return [first, math.isqrt(first * last), last]


@choice("network", "gru")
@dataclass(kw_only=True)
class GruConfig(MlpConfig):
    unroll: Count

    implementation = "spacectl.learning.nn.gru:Gru.from_config"

    def check(self, run: RunConfig) -> None:
        for key, widths in (("hidden", self.hidden), ("value_hidden", self.value_hidden)):
            if widths is not None and len(widths) < 2:
                raise UserError(
                    f"network.{key}={widths} needs two or more layers, of which the second is "
                    "the recurrent one. Try [64,32,32]."
                )


@dataclass(kw_only=True)
class Subnetwork(Section):
    actions: Annotated[list[Whole], Field(min_length=1)]
    state: Annotated[
        str, BeforeValidator(lambda word: str(word).upper()), one_of("DISABLED", "FROZEN", "ACTIVE")
    ] = "ACTIVE"
    hidden: Widths | None = None
    output_gain: Positive | None = None


@choice("network", "split")
@dataclass(kw_only=True)
class SplitConfig(MlpConfig):
    subnetworks: dict[str, Subnetwork]

    implementation = "spacectl.learning.nn.split:build"

    def check(self, run: RunConfig) -> None:
        self.require(run, "algorithm", ("ppo", "skip_ppo"))
        self.require(run, "actions", ("continuous",))
        parts = self.subnetworks
        actions = sorted(action for part in parts.values() for action in part.actions)
        if actions != list(range(len(actions))):
            raise UserError(
                f"network.subnetworks command the actions {actions}. Number the actions from 0 "
                "and give each to exactly one subnetwork."
            )
        if parts and all(part.state != "ACTIVE" for part in parts.values()):
            raise UserError(
                "No subnetwork is ACTIVE, so nothing would learn. "
                f"Set network.subnetworks.{next(iter(parts))}.state=ACTIVE."
            )
        for name, part in parts.items():
            if part.state == "FROZEN" and not run.init_from:
                raise UserError(
                    f"Subnetwork {name} is FROZEN but has not been trained. Add init_from=RUN, or "
                    "make it DISABLED."
                )

    def check_actions(self, count: int, discrete: bool) -> None:
        if discrete:
            raise UserError("network=split needs continuous actions. Use network=mlp.")
        if sum(len(part.actions) for part in self.subnetworks.values()) not in (0, count):
            raise UserError(
                f"This controller has {count} actions. Share 0 to {count - 1} among "
                "network.subnetworks."
            )
