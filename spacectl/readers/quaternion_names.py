"""The names under which tables give a quaternion's four columns."""

# Scalar first, as everywhere in spacectl.
COLUMNS = ("q0", "q1", "q2", "q3")
# Numbers leave the order open: q0 is nearly always the scalar, and q4 usually is.
NUMBERED = {"first": COLUMNS, "last": ("q4", "q1", "q2", "q3")}
_NAMED = (
    *((f"{q}{w}", f"{q}x", f"{q}y", f"{q}z") for q in ("q", "q_", "quat_", "") for w in "ws"),
    *((f"q{scalar}", "q1", "q2", "q3") for scalar in "cs"),
    ("qr", "qi", "qj", "qk"),
)
# For `read_sheet`: what else a file may call COLUMNS.
SPELLINGS = tuple(dict(zip(COLUMNS, names, strict=True)) for names in (NUMBERED["last"], *_NAMED))
