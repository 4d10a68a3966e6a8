from dataclasses import dataclass, field
from typing import Any

from spacectl.config.registry import choice
from spacectl.config.schema import ControllerConfig, FilePath, RunConfig
from spacectl.errors import UserError

FLIGHT_CODE = "flight_code"


@choice("controller", FLIGHT_CODE)
@dataclass(kw_only=True)
class FlightCodeConfig(ControllerConfig):
    """What an export's folder becomes as a SOURCE. It has no YAML, since no command chooses it."""

    file: FilePath
    # The other files to compile, and a file from each folder to include from.
    sources: list[str]
    # With it, the fingerprint covers `sources` and every header.
    code_hash: str
    # The names of the inputs and outputs, and the period.
    interface: dict[str, Any]
    # The kind of the controller that was exported, for tables.
    holds: str
    # When its stability margins were required to hold. None named: at the hold.
    margins_at_s: list[float] = field(default_factory=list)

    implementation = "spacectl.control.flight_code.controller:FlightCodeController"
    learns = False

    def check(self, run: RunConfig) -> None:
        for group in ("safety", "navigation"):
            if getattr(run, group).name != "none":
                raise UserError(
                    f"The flight code holds its own {group}. Leave {group}= out, or export again "
                    "with it."
                )
