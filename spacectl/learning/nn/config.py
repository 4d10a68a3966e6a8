import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from spacectl.config.capabilities import Capability, require
from spacectl.config.own_task import OWN
from spacectl.config.registry import choice
from spacectl.config.schema import Choice, Count, Positive, RunConfig, Section, Whole, one_of
from spacectl.errors import UserError
from spacectl.tasks.outside.own.config import Settings

Activation = Annotated[str, one_of("tanh", "relu", "elu", "silu")]
Widths = list[Annotated[int, Field(ge=1, le=8192)]]


@dataclass(kw_only=True)
class NetworkConfig(Choice):
    critic: Annotated[str, one_of("observation", "privileged")] = "observation"

    # What the algorithm must be capable of to train it.
    needs: ClassVar[Capability | None] = None

    def network(self, run: RunConfig, inputs: int, outputs: int, actions: int | None) -> Any:
        """A `Network`: the policy of so many actions, or the value function (None)."""
        return self.build(self, inputs, outputs, actions)

    def check(self, run: RunConfig) -> None:
        if self.needs:
            require(run.algorithm, self.needs, f"network={self.name}", "network=mlp")
        if self.critic == "privileged":
            require(run.algorithm, Capability.PRIVILEGED_CRITIC, "network.critic=privileged")


@choice("network", OWN)
@dataclass(kw_only=True)
class OwnNetworkConfig(NetworkConfig):
    file: str
    code_hash: str
    constants: Settings
    unroll: Count

    implementation = "spacectl.learning.nn.own:build"
    needs = Capability.OWN_NETWORK

    def network(self, run: RunConfig, inputs: int, outputs: int, actions: int | None) -> Any:
        return self.build(run, inputs, outputs, actions)


@choice("network", "mlp")
@dataclass(kw_only=True)
class MlpConfig(NetworkConfig):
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
    needs = Capability.RECURRENT_NETWORK

    def check(self, run: RunConfig) -> None:
        super().check(run)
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
    needs = Capability.SPLIT_NETWORK

    def check(self, run: RunConfig) -> None:
        super().check(run)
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
