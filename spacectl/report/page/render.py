"""The page as one self-contained HTML document."""

import json
from base64 import b64encode
from pathlib import Path
from string import Template
from typing import Any

from plotly.offline import get_plotlyjs

_HERE = Path(__file__).parent
_SCRIPTS = _HERE / "scripts"


def to_json(data: dict[str, Any]) -> str:
    # With no "<" in it, no run's name can end the script element that holds the data.
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def render(data: dict[str, Any], live: bool = False) -> str:
    """A live page asks its server for new data every few seconds."""
    return Template((_HERE / "page.html").read_text("utf-8")).substitute(
        style=(_HERE / "page.css").read_text("utf-8"),
        live=live,
        data=to_json(data),
        plotly=get_plotlyjs(),
        modules=json.dumps({"imports": _modules()}),
    )


def _modules() -> dict[str, str]:
    """An import map that holds each script whole, so that modules work without a bundler."""
    return {
        f"#page/{file.relative_to(_SCRIPTS).as_posix()}": (
            f"data:text/javascript;base64,{b64encode(file.read_bytes()).decode()}"
        )
        for file in sorted(_SCRIPTS.rglob("*.js"))
    }
