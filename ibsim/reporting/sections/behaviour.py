"""What households do: their spending, and how many could refinance."""

from ibsim.reporting.blocks import Charts, Section, Text
from ibsim.reporting.publication import Publication, no_policy
from ibsim.reporting.style import Chart, colours, line_chart


def section(shown: Publication) -> Section:
    timeline, scenarios = no_policy(shown.result.timeline), list(shown.scenarios.index)

    def chart(variable: str, title: str, unit: str) -> Chart:
        rows = timeline[timeline["variable"] == variable]
        means = 100 * rows.pivot(index="month", columns="scenario", values="mean")
        last = means[shown.worst].iloc[-1]
        lines = {name: means[name] for name in scenarios}
        return line_chart(title.format(last), unit, "Month", means.index, lines)

    charts = {
        "spending_response": chart(
            "spending_response",
            "Spending ends {:+z.1f}% from the baseline",
            "% above or below the baseline",
        ),
        "positive_gap_share": chart(
            "positive_gap_share",
            "{:.0f}% of fixed loans end above the market's rate",
            "% of performing fixed and hybrid mortgages",
        ),
    }
    for drawn in charts.values():
        drawn.figure["layout"]["showlegend"] = False
    note = (
        f"Titles describe {shown.worst}. Spending is that of households with debt that are still "
        "on the book, at the prices of the start."
    )
    return Section(
        "What households do", [Charts(charts, 2, colours(scenarios)), Text(note, quiet=True)]
    )
