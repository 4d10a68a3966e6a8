"""How columns are named, ranked and coloured wherever they are shown."""

import re

_UNITS = {
    "m": "m",
    "km": "km",
    "mps": "m/s",
    "kmps": "km/s",
    "mps2": "m/s²",
    "s": "s",
    "days": "days",
    "kg": "kg",
    "n": "N",
    "kn": "kN",
    "nm": "N m",
    "nms": "N m s",
    "kgm2": "kg m²",
    "am2": "A m²",
    "pa": "Pa",
    "deg": "deg",
    "dps": "deg/s",
    "degps": "deg/s",
    "rad": "rad",
    "radps": "rad/s",
    "rpm": "rpm",
    "au": "AU",
    "db": "dB",
}
# Every other metric is a cost or an error.
_HIGHER_IS_BETTER = re.compile("return|success|inspected|capture|feasible|glideslope|caps_hold")

# Okabe and Ito's colours, which stay distinct with colour blindness.
CONTROLLER_COLOURS = {
    "baseline": "#444444",
    "rl": "#0072B2",
    "residual": "#E69F00",
    "gain_scheduling": "#009E73",
    "affine": "#CC79A7",
}
# For further groups with the same controller: the rest of that set, then Tol's muted one.
SPARE_COLOURS = ("#D55E00", "#56B4E9", "#882255", "#999933", "#332288", "#44AA99", "#AA4499")


def axis_title(column: str) -> str:
    """`delta_v_mps` gives `delta v (m/s)`."""
    quantity, _, suffix = column.rpartition("_")
    if quantity and suffix.lower() in _UNITS:
        return f"{quantity.replace('_', ' ')} ({_UNITS[suffix.lower()]})"
    return column.replace("_", " ")


def higher_is_better(metric: str) -> bool:
    return bool(_HIGHER_IS_BETTER.search(metric))
