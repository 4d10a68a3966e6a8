"""What a review is made from: review.json, and the exhibits beside it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

Record = dict[str, Any]


@dataclass
class Exhibits:
    """What the page shows besides review.json."""

    # Each finalist's test cases.
    cases: dict[str, pd.DataFrame]
    # The verification's own markup.
    monte_carlo: str = ""
    # Bode and Nichols plots, as PNG.
    plots: dict[str, bytes] = field(default_factory=dict)
