"""The comparison as one offline HTML file."""

import html
import itertools
from pathlib import Path

import pandas as pd
from plotly.offline import get_plotlyjs

from spacectl.analysis import figures
from spacectl.analysis.compare import aggregate, distinguishing, groups
from spacectl.analysis.formats import readable, with_intervals
from spacectl.files import write_text
from spacectl.store.run_folder import RunFolder

_STYLE = (
    "body{font:15px system-ui,sans-serif;margin:2em auto;max-width:1200px}"
    "table{border-collapse:collapse;display:block;overflow-x:auto}"
    "td,th{border:0;border-bottom:1px solid #ddd;padding:.4em .7em;text-align:left}"
)


def write_report(table: pd.DataFrame, path: Path) -> None:
    by, colours = distinguishing(table), itertools.cycle(figures.COLOURS)
    drawn = [
        figures.Group(
            " ".join(readable(value) for value in values.values() if value is not None),
            figures.BASELINE_COLOUR if values.get("controller") == "baseline" else next(colours),
            [RunFolder(table.attrs["folders"][name]) for name in runs["run_id"]],
        )
        for values, runs in groups(table, by)
    ]
    charts = [figures.learning_curves(drawn)]
    declared = [group.runs[0].record()["plots"] for group in drawn]
    for plot in {repr(plot): plot for plots in declared for plot in plots}.values():
        having = [group for group, plots in zip(drawn, declared, strict=True) if plot in plots]
        charts.append(figures.task_plot(plot, having))
    body = [
        f"<h1>{html.escape(', '.join(table['task'].dropna().unique()))}</h1>",
        "<p>Interquartile mean over seeds of each run's test mean, with its 95% interval.</p>",
        with_intervals(aggregate(table, by)).map(readable).to_html(index=False, border=0),
        *(chart.to_html(full_html=False, include_plotlyjs=False) for chart in charts),
        "<h2>Runs</h2>",
        table.astype(object).map(readable).to_html(index=False, border=0),
    ]
    head = f'<meta charset="utf-8"><title>spacectl report</title><style>{_STYLE}</style>'
    write_text(path, f"<!doctype html>{head}<script>{get_plotlyjs()}</script>{''.join(body)}")
