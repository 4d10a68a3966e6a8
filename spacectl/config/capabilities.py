"""What an algorithm can do. It declares that, and whatever needs a capability asks for it."""

from enum import StrEnum

from spacectl.config.registry import schemas
from spacectl.config.schema import AlgorithmConfig
from spacectl.errors import UserError


class Capability(StrEnum):
    DISCRETE_ACTIONS = "discrete_actions"
    INIT_FROM = "init_from"
    OBJECTIVES = "objectives"  # controller.objective, requirements and limits
    SUPERVISOR = "supervisor"  # its policies hold a detector of unfamiliar observations
    PRIVILEGED_CRITIC = "privileged_critic"
    RECURRENT_NETWORK = "recurrent_network"
    SPLIT_NETWORK = "split_network"
    OWN_NETWORK = "own_network"


def require(
    algorithm: AlgorithmConfig, capability: Capability, what: str, instead: str = ""
) -> None:
    """Refuse `what`, a setting in the user's words, unless the algorithm has the capability."""
    if capability in algorithm.capable_of():
        return
    able = [name for name, one in schemas()["algorithm"].items() if capability in _of(one)]
    able.sort(key=lambda name: (name != "ppo", len(name)))  # the default comes first
    remedy = f"Use algorithm={' or '.join(able)}"
    remedy += f", or {instead}" * bool(instead)
    if hasattr(algorithm, "file"):
        remedy += f", or list {capability} under its `capabilities` once it has that"
    raise UserError(f"{what} cannot work with algorithm={algorithm.name}. {remedy}.")


def _of(schema: type) -> tuple[str, ...]:
    return getattr(schema, "can", ())
