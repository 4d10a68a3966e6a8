"""The page as one self-contained HTML document."""

import json
from pathlib import Path
from typing import Any

from plotly.offline import get_plotlyjs

_HERE = Path(__file__).parent
_SCRIPTS = (
    "statistics.js",
    "model.js",
    "widgets.js",
    "answer.js",
    "plots.js",
    "views.js",
    "app.js",
)


def to_json(data: dict[str, Any]) -> str:
    # With no "<" in it, no run's name can end the script element that holds the data.
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def render(data: dict[str, Any], live: bool = False) -> str:
    """A live page asks its server for new data every few seconds."""
    own = "\n".join((_HERE / name).read_text("utf-8") for name in _SCRIPTS)
    return (
        (_HERE / "page.html").read_text("utf-8")
        + f'<script id="data" type="application/json" data-live="{live}">{to_json(data)}</script>'
        + f"<script>{get_plotlyjs()}</script><script>'use strict';\n{own}</script></body></html>"
    )
