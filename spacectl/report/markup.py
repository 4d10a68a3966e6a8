"""HTML for the documents, in which users' text stays text."""

import base64
import html
import io
from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

_DPI = 144


class Html(str):
    """Markup. Every other string is escaped."""


def tag(name: str, *content: object, **attributes: object) -> Html:
    inner = "".join(c if isinstance(c, Html) else html.escape(str(c)) for c in content)
    pairs = (f' {key.rstrip("_")}="{html.escape(str(v))}"' for key, v in attributes.items())
    return Html(f"<{name}{''.join(pairs)}>" + ("" if name == "img" else f"{inner}</{name}>"))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    lines = [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    head = tag("thead", tag("tr", *(tag("th", title) for title in header)))
    return tag("div", tag("table", head, *lines), class_="scroll" + " short" * (len(lines) < 9))


def image(figure: Figure, description: str) -> Html:
    figure.savefig(data := io.BytesIO(), format="png", dpi=_DPI)
    return png(data.getvalue(), description, width=round(100 * figure.get_figwidth()))


def png(data: bytes, description: str, **attributes: object) -> Html:
    address = f"data:image/png;base64,{base64.b64encode(data).decode()}"
    return tag("img", src=address, alt=description, **attributes)


def badge(verdict: str) -> Html:
    return tag("span", verdict, class_=f"verdict {verdict.replace(' ', '-')}")
