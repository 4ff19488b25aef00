"""``report.html``: one file that opens offline, and holds no household's record."""

from dataclasses import replace

import jinja2
import pandas as pd
from plotly.offline import get_plotlyjs

from ibsim.reporting import policies
from ibsim.reporting.charts import fan_chart
from ibsim.reporting.style import Chart, colours
from ibsim.study.result import Result

_RISK = {
    "pd": ("Probability of default", "% of performing balances, in the year"),
    "lgd": ("Loss given default", "% of defaulted balances"),
    "loss_rate": ("Loss rate", "% of performing balances, in the year"),
    "cet1_ratio": ("CET1 ratio of the banking system", "% of risk-weighted assets, end of year"),
}
_ECONOMY = {
    "unemployment_rate": ("Unemployment", "% of the labour force"),
    "house_prices": ("House prices", "Start = 100"),
    "short_rate": ("Short rate", "% a year"),
    "mortgage_rate": ("Rate on new mortgages", "% a year"),
    "wages": ("Wages", "Start = 100"),
    "stock_prices": ("Share prices", "Start = 100"),
}


def report_page(result: Result) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("ibsim.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters["percent"] = lambda x, places=2: "n/a" if pd.isna(x) else f"{x:.{places}%}"
    templates.filters["number"] = _number
    policy_sections = policies.sections(result)
    result = _without_policies(result)
    summary = result.summary
    return templates.get_template("report.html").render(
        record=result.record,
        colours=colours(list(summary["scenario"].unique())),
        headlines=summary.groupby("scenario", sort=False)
        .agg(loss=("loss_rate", "sum"), peak_pd=("pd", "max"), low_cet1=("cet1_ratio", "min"))
        .itertuples(),
        summary=summary.itertuples(),
        risk=_risk_charts(result),
        economy=[
            fan_chart(*text, result.timeline[result.timeline["variable"] == name], "month")
            for name, text in _ECONOMY.items()
        ],
        policies=policy_sections,
        caps=policies.describe_caps(result),
        plotly=get_plotlyjs(),
    )


def _without_policies(result: Result) -> Result:
    tables = {name: getattr(result, name) for name in ("summary", "bands", "timeline")}
    return replace(result, **{name: t[t["round"] == 0] for name, t in tables.items()})


def _risk_charts(result: Result) -> list[Chart]:
    """The line is the summary's figure, pooled over paths, so that chart and table agree."""
    charts = []
    for name, text in _RISK.items():
        rows = result.bands[result.bands["variable"] == name].drop(columns="variable")
        rows = rows.assign(mean=result.summary[name].to_numpy())
        if name == "cet1_ratio":
            start = dict.fromkeys(rows.select_dtypes("float"), result.record["starting_cet1_ratio"])
            rows = pd.concat([rows[rows["year"] == 1].assign(year=0, **start), rows])
        charts.append(fan_chart(*text, rows, "year", from_zero=name != "cet1_ratio"))
    return charts


def _number(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return {None: "not set", "inf": "no limit"}.get(value, str(value))
    return f"{value / 1e9:,.1f} bn" if abs(value) >= 1e8 else f"{value:,g}"
