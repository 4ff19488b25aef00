"""A scenario: a starting point, and the paths that are imposed from there."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ibsim.arrays import Floats
from ibsim.macro.months import through_averages, through_ends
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
    shock: Floats | None = None
    """Added to the VAR's errors in the first quarter."""
    others_follow: bool = True
    """Whether what is not imposed is conditional on what is, or stays as in the baseline."""

    @property
    def months(self) -> int:
        return self.calendar.last - self.calendar.first

    def row(self, position: int) -> dict[str, float]:
        return self.values.iloc[position].dropna().to_dict()

    def monthly(self) -> dict[str, Floats]:
        """What it gives from month 0: rates as they are, indices in logs from 0."""
        given = {}
        for name in self.values:
            values, step = self.values[name].dropna().to_numpy(), self.calendar.step
            if name not in RATES:
                given[name] = through_ends(np.log(values / values[0]), step)
            else:
                given[name] = through_averages(values, step) if len(values) > 1 else values
        return given

    def rates(self, position: int) -> dict[str, float]:
        return {name: value for name, value in self.row(position).items() if name in RATES}


def by_period(name: str, monthly: Floats, step: int) -> Floats:
    """The reverse of ``Scenario.monthly`` for one variable, over its whole periods. Logs stay."""
    whole = (len(monthly) - 1) // step
    if name not in RATES:
        return monthly[::step]
    return np.append(monthly[0], monthly[1 : step * whole + 1].reshape(whole, step).mean(axis=1))
