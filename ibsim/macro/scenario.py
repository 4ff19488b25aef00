"""A scenario: a starting point, and the paths that are imposed from there."""

from dataclasses import dataclass, field

import pandas as pd

from ibsim.tables.columns import Column
from ibsim.tables.dates import Calendar

BASELINE = "baseline"


def _rate(name: str, description: str, low: float = -0.1, high: float = 0.45) -> Column:
    return Column(name, "fraction", description, "a fraction", minimum=low, maximum=high)


def _index(name: str, description: str) -> Column:
    return Column(name, "number", description, "an index level", minimum=1e-9)


VARIABLES = (
    _rate("unemployment_rate", "Unemployed share of the labour force", 0, 0.95),
    _rate("short_rate", "Three-month interest rate, per year"),
    _rate("long_rate", "Ten-year government bond yield, per year"),
    _rate("mortgage_rate", "Rate on new mortgages, per year"),
    _index("wages", "Compensation per employee, nominal"),
    _index("house_prices", "Residential property prices, nominal"),
    _index("stock_prices", "Share prices"),
    _index("credit", "Credit to the private non-financial sector"),
    _index("consumer_prices", "Consumer prices"),
)
RATES = tuple(column.name for column in VARIABLES if column.kind == "fraction")
INDICES = tuple(column.name for column in VARIABLES if column.kind == "number")


@dataclass(frozen=True, eq=False)
class Scenario:
    """Row 0 of ``values`` is the start. A variable may end early, but has no gap.

    After the start, a rate is its period's average and an index is its period's end. A history is
    held the same way, except that it may have gaps.
    """

    name: str
    calendar: Calendar
    values: pd.DataFrame
    source: str
    hashes: dict[str, str] = field(default_factory=dict)

    @property
    def months(self) -> int:
        return self.calendar.last - self.calendar.first

    def row(self, position: int) -> dict[str, float]:
        return self.values.iloc[position].dropna().to_dict()
