"""What an importer read, kept, supplied and left out, and the figures to check first."""

import pandas as pd

from ibsim.errors import Notes
from ibsim.reporting.findings import Findings

_RATIOS = ("share", "ltv", "dsti", "dti", "to_income")


def shown_figures(figures: pd.DataFrame) -> pd.DataFrame:
    """Ratios in percent, and money in whole units."""

    def shown(name: str, value: float) -> str:
        if pd.isna(value):
            return "-"
        return f"{value:.1%}" if any(part in name for part in _RATIOS) else f"{value:,.0f}"

    rows = [[name, *(shown(name, value) for value in row)] for name, row in figures.iterrows()]
    return pd.DataFrame(rows, columns=["median, unless named otherwise", *figures.columns])


def import_report(
    source: str | None,
    rows: pd.DataFrame,
    imputed: pd.DataFrame,
    totals: pd.Series,
    figures: pd.DataFrame,
    notes: Notes,
) -> str:
    lead = (
        f"{source or 'The population'}. It stands for {totals['households']:,.0f} households, of "
        f"which {totals['households_with_mortgage']:,.0f} owe {totals['mortgage_debt']:,.0f} on "
        "mortgages. Imputed values are ibsim's assumptions, not the source's."
    )
    tables = {
        "rows_of_the_source": rows,
        "imputed_values": imputed,
        "weighted_totals": totals.rename_axis("figure").reset_index(),
        "figures_to_check": shown_figures(figures),
    }
    shown = {name: table for name, table in tables.items() if len(table)}
    return Findings("Import report", lead, shown, notes=notes).page()
