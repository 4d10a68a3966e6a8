"""Units as people write them, and as the endings of column names."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np

_SPELLINGS = {
    "°": "deg", "degree": "deg", "radian": "rad", "metre": "m", "meter": "m", "kilometre": "km",
    "kilometer": "km", "second": "s", "sec": "s", "millisecond": "ms", "msec": "ms",
    "minute": "min", "hour": "h", "hr": "h", "newton": "n", "kilogram": "kg", "tesla": "t",
    "gauss": "g", "feet": "ft", "per": "/", "dps": "deg/s", "degps": "deg/s", "radps": "rad/s",
    "mps": "m/s", "kmps": "km/s", "\N{GREEK SMALL LETTER MU}t": "ut",
    "percent": "%", "pct": "%", "decibel": "db",
}  # fmt: skip
_NO_UNIT = {"", "-", "--", "1", "none", "unitless", "dimensionless", "nd"}
_SYMBOL = (
    "(?:[kcm]?m|ft|in|[mu]?s|min|h|[km]?n|lbf?|[km]?g|deg|m?rad|rpm|hz|k?pa|psi|[mnu]?t|m?a|v|w|k)"
)
_COMPOUND = re.compile(rf"1?/?{_SYMBOL}[23]?(/?{_SYMBOL}[23]?){{0,2}}|%|db|ppm")
_TIME_FORMAT = re.compile(
    r"utc|gmt|tai|gps|tt|tdb|met|unix|iso ?(8601)?|date|[ymdhs]{2,4}([-:/. t]+[ymdhs0]+)+"
)
# The last words by which this project's names give a unit.
_ENDING = re.compile(
    r"k?m|m?s|n|nms?|kg|deg|rad|k?mps2?|radps2?|dps|degps|rpm|pa|hz|am2|kgm2|m2|s2"
    r"|[cm]m|ft|lbf?|kn|kpa|psi|[mu]rad|arcsec|db|pct|percent"
)


@lru_cache(maxsize=256)
def unit_key(unit: str) -> str:
    """One spelling for a unit: `[°/sec]` is `deg/s` and `N·m` is `nm`. No unit is ""."""
    # A UTF-8 file that was opened as Windows Western has this letter before each degree and micro.
    text = unit.replace("\N{LATIN CAPITAL LETTER A WITH CIRCUMFLEX}", "").casefold().strip("[]() ")
    if text in _NO_UNIT:
        return ""
    text = text.replace("²", "2").replace("³", "3").replace("⁻¹", "-1")
    text = re.sub(r"°|[^\W\d_]+", lambda word: _symbol(word[0]), text)
    text = re.sub(r"([a-z]+)(?:\^|\*\*)?-([123])", r"/\1\2", text).replace("/s/s", "/s2")
    return re.sub(r"[\s·*^._-]|(?<=[a-z])1|^1(?=\s*/)", "", text)


def _symbol(word: str) -> str:
    return _SPELLINGS.get(word) or _SPELLINGS.get(word.removesuffix("s"), word)


def is_unit(cell: str) -> bool:
    """Whether a cell holds nothing but a unit, the mark for none, or the format of a time."""
    if len(cell) > 30 or cell == "1":
        return False
    key = unit_key(cell)
    return not key or bool(_COMPOUND.fullmatch(key)) or is_time_format(cell)


def is_time_format(cell: str) -> bool:
    return bool(_TIME_FORMAT.fullmatch(cell.casefold().strip("[]() ")))


def endings(unit: str) -> set[str]:
    """The ways in which a name may end to say `unit`: `rad/s` as `radps` or `rad_s`."""
    key = unit_key(unit)
    spelt = {key.replace("/", mark).lstrip("_") for mark in ("p", "_", "_per_")}
    return spelt | {short for short, long in _SPELLINGS.items() if long == key}


def contradicts(name: str, unit: str) -> bool:
    """Whether `name` ends in a unit other than `unit`."""
    stem, _, last = name.casefold().rpartition("_")
    return bool(stem and unit_key(unit) and _ENDING.fullmatch(last)) and not ends_in(name, unit)


def ends_in(name: str, unit: str) -> bool:
    words = name.casefold().split("_")[1:]
    tails = {join.join(words[-count:]) for count in (1, 2, 3) for join in ("", "_")}
    return bool(unit_key(unit) and tails & endings(unit))


def conversion(name: str, unit: str) -> Callable[[np.ndarray], np.ndarray] | None:
    """What takes values in `unit` to the unit of `name`. None if nothing does without a guess."""
    key = unit_key(unit)
    if not key or ends_in(name, unit):
        return lambda values: values
    if contradicts(name, unit):
        return None
    if key in ("%", "ppm"):
        return lambda values: values / (100 if key == "%" else 1e6)
    if key == "db" and {"gain", "scale"} & set(name.casefold().split("_")):
        return lambda values: 10 ** (values / 20)  # of an amplitude, as in a gain margin
    return None
