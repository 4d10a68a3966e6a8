"""Small files with the faults that users' files have, and a way to make more."""

from pathlib import Path

from hypothesis import strategies as st

DATA = Path(__file__).with_name("data")
_PIECES = [*'0123456789,.;:-+= \t\n"#<>/[]()eETZ\0\u0663', "nan", "inf", "1e308", "9" * 30, ""]


@st.composite
def damaged(draw, text):
    """`text` with a few stretches replaced."""
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(text)))
        stop = start + draw(st.sampled_from([0, 1, 1, 2, 5, 40]))
        text = text[:start] + draw(st.sampled_from(_PIECES)) + text[stop:]
    return text
