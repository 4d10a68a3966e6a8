"""How columns are named, ranked and coloured wherever they are shown."""

from collections.abc import Sequence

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
    "ut": "µT",
}

# Settings whose value says enough in a group's name.
BARE_KEYS = ("label", "controller", "baseline", "algorithm", "network", "actions", "dynamics")

# Okabe and Ito's colours, which stay distinct with colour blindness; classical laws are dull.
CONTROLLER_COLOURS = {
    "tuned": "#96602D",
    "rl": "#0072B2",
    "residual": "#E69F00",
    "gain_scheduling": "#009E73",
    "affine": "#CC79A7",
}
FIXED_LAW_COLOURS = "#111111", "#9a9a9a"
# For further groups with the same controller: the rest of that set, then Tol's muted one.
SPARE_COLOURS = ("#D55E00", "#56B4E9", "#882255", "#999933", "#7766EE", "#44AA99", "#AA4499")


def axis_title(column: str) -> str:
    """`delta_v_mps` gives `delta v (m/s)`."""
    quantity, _, suffix = column.rpartition("_")
    if quantity and suffix.lower() in _UNITS:
        return f"{quantity.replace('_', ' ')} ({_UNITS[suffix.lower()]})"
    return column.replace("_", " ")


def shared_title(plot_title: str, columns: Sequence[str]) -> str:
    """For an axis that shows several columns: the plot's title, if they have one unit."""
    titles = [axis_title(column) for column in columns]
    units = {title.partition(" (")[2] for title in titles}
    if len(titles) > 1 and len(units) == 1 and all(units):
        return f"{plot_title.lower()} ({units.pop()}"
    return ", ".join(titles)
