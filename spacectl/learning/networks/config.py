import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from spacectl.config.registry import choice
from spacectl.config.schema import Choice, Count, RunConfig, one_of
from spacectl.errors import UserError

Widths = list[Annotated[int, Field(ge=1, le=8192)]]


@choice("network", "mlp")
@dataclass(kw_only=True)
class MlpConfig(Choice):
    hidden: Widths | None
    value_hidden: Widths | None
    activation: Annotated[str, one_of("tanh", "silu", "relu")]

    implementation = "spacectl.learning.networks.mlp:Mlp.from_config"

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

    implementation = "spacectl.learning.networks.gru:Gru.from_config"

    def check(self, run: RunConfig) -> None:
        for key, widths in (("hidden", self.hidden), ("value_hidden", self.value_hidden)):
            if widths is not None and len(widths) < 2:
                raise UserError(
                    f"network.{key}={widths} needs two or more layers, of which the second is "
                    "the recurrent one. Try [64,32,32]."
                )
