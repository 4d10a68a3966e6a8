"""Judge single precision in closed loop, since commands may differ widely at equal success."""

import numpy as np

from spacectl.assessment.exports import flight_config
from spacectl.config.resolve import from_plain, to_plain
from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.evaluation.batch import Batch, Cases
from spacectl.export.gnc.replay import STREAM, dispersed, written
from spacectl.export.gnc.sources import FlightCode

CASES = 500
# What it may lose: a share of the cases, and a share of the returns' mean size.
_MOST_LOST_SUCCESS, _MOST_LOST_RETURN = 0.01, 0.02


def check_in_closed_loop(
    config: RunConfig, policy: Policy | None, code: FlightCode
) -> dict[str, int]:
    """Fly Python and the C on the same cases, and refuse the C if it does worse."""
    config, cases = dispersed(config), Cases("test", np.arange(CASES), STREAM)
    with written(code) as folder, np.errstate(all="ignore"):
        python = Batch(config, policy, cases).run()
        flown = from_plain(flight_config(to_plain(config), code.to_plain(), folder))
        c = Batch(flown, None, cases).run()
    wanted, got = (int(np.nansum(each["success"])) for each in (python, c))
    both = np.isfinite(python["return"] + c["return"])
    lost = np.mean((python["return"] - c["return"])[both]) if both.any() else np.inf
    cause = ""
    if wanted - got > _MOST_LOST_SUCCESS * CASES:
        cause = f"{got} of {CASES} cases succeed, and {wanted} in Python"
    elif c["diverged"].sum() > python["diverged"].sum():
        cause = f"{int(c['diverged'].sum())} of {CASES} cases give NaN or infinity"
    elif lost > _MOST_LOST_RETURN * np.abs(python["return"][both]).mean():
        cause = f"the mean return of {CASES} cases is {lost:.3g} below Python's"
    if cause:
        raise UserError(
            f"Single precision breaks this controller: {cause}. Export in double precision, or "
            "look for tiny steps and tolerances, which seven digits cannot hold."
        )
    return {"cases": CASES, "successes": got, "successes_in_python": wanted}
