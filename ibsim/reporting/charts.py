"""Charts, as the JSON that plotly.js draws."""

import html
from typing import Any

import pandas as pd

from ibsim.reporting.style import Chart, colours, layout

_BANDS = (("p5", "p95", 0.13), ("p25", "p75", 0.2))


def fan_chart(
    title: str, unit: str, rows: pd.DataFrame, period: str, from_zero: bool = False
) -> Chart:
    """``rows`` has a ``mean`` and percentiles for each scenario and period. All show as percent."""
    traces: list[dict[str, Any]] = []
    for name, colour in colours(list(rows["scenario"].unique())).items():
        own = rows[rows["scenario"] == name]
        x = own[period].tolist()
        scaled = (100 * own.select_dtypes("float")).round(4)
        for low, high, opacity in _BANDS:
            traces.append(
                {
                    "x": x + x[::-1],
                    "y": scaled[high].tolist() + scaled[low].tolist()[::-1],
                    "mode": "lines",
                    "fill": "toself",
                    "fillcolor": colour,
                    "opacity": opacity,
                    # A single period has no area, so its band is a thick stroke.
                    "line": {"width": 0 if len(x) > 1 else 18, "color": colour},
                    "hoverinfo": "skip",
                }
            )
        traces.append(
            {
                "x": x,
                "y": scaled["mean"].tolist(),
                "name": html.escape(name),  # plotly reads tags in text
                "mode": "lines+markers" if period == "year" else "lines",
                "line": {"color": colour, "width": 2},
                "hovertemplate": "%{y:.2f}",
            }
        )
    span = rows[period].max()
    step = (
        max(1, span // 10) if period == "year" else (3 if span <= 12 else 12 * max(1, span // 96))
    )
    x_axis = {"title": {"text": period.capitalize()}, "dtick": int(step)}
    y_axis = {"rangemode": "tozero" if from_zero else "normal"}
    return Chart(title, unit, {"data": traces, "layout": layout(x_axis, y_axis, "x unified")})


def frontier_chart(title: str, sweep: pd.DataFrame, labels: pd.Series, colour: str) -> Chart:
    """Each mix of caps is a point, the frontier a line, and the chosen mix a ring."""

    def points(rows: pd.DataFrame, mode: str, **style: Any) -> dict[str, Any]:
        return {
            "x": (100 * rows["lending_cut"]).tolist(),
            "y": (100 * rows["loss_avoided"]).tolist(),
            "text": labels[rows.index].tolist(),
            "mode": mode,
            "hovertemplate": "%{text}<br>%{y:.1f}% avoided, %{x:.1f}% cut<extra></extra>",
            **style,
        }

    frontier = sweep[sweep["on_frontier"]].sort_values("lending_cut")
    ring = {"symbol": "circle-open", "size": 16, "color": "#000", "line": {"width": 2}}
    traces = [
        points(sweep, "markers", marker={"color": "#aaa"}),
        points(frontier, "lines+markers", line={"color": colour, "width": 2}),
        points(sweep[sweep["chosen"]], "markers", marker=ring),
    ]
    axes = layout({"title": {"text": "New lending cut, %"}}, {}, "closest")
    return Chart(
        title, "Losses avoided, % of those with no policy", {"data": traces, "layout": axes}
    )
