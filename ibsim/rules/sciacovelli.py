"""The household of Sciacovelli (2025), as a consumption rule.

A household is read as the model's household that stays in a house of the same value, with the same
mortgage debt, the same savings, and the same income after its payments.
"""

import math
from types import SimpleNamespace
from typing import Any

from ibsim.rules import Draws, Economy, Household, Start, Table, rule
from ibsim.rules.accounts import LEAST_INCOME, left_over, mean_earnings, savings, within_means
from ibsim.rules.solved import note_off_grid, of_model, solved

_MODEL = (
    *("discount_factor", "consumption_share", "risk_aversion", "taste_shock", "income_persistence"),
    *("income_variance", "short_rate", "mortgage_spread", "mortgage_years", "ltv_limit"),
    *("moving_cost", "depreciation", "shock.persistence", "solver.iterations"),
    *("grid.incomes", "grid.houses", "grid.ltvs", "grid.savings"),
    *("grid.largest_house", "grid.most_savings"),
)


@of_model("sciacovelli", None, *_MODEL)
class Spending:
    floor: float

    unit: float
    """The monthly income that stands for the model's mean."""
    payment_rate: float
    """The model's monthly payment on a unit of debt."""
    usual_house: float
    """In quarters of income."""
    propensity: Table
    """Spending over income. ``sciacovelli_tables`` gives the axes of this and the next."""
    pass_through: Table
    """The share of a rise in the mortgage payment that comes out of spending."""


def prepare(given: SimpleNamespace, start: Start) -> dict[str, Any]:
    from ibsim.rules import sciacovelli_tables  # which imports the solver

    found = solved("sciacovelli", given, sciacovelli_tables.spending, "sciacovelli")
    ranges, homes = found.pop("ranges"), start.households
    unit = mean_earnings(homes, start, "sciacovelli", "households")

    homes = homes[homes.mortgage_debt + homes.other_debt > 0]
    income = left_over(homes, start.economy) + found["payment_rate"] * homes.mortgage_debt
    quarter = 3 * income.clip(lower=LEAST_INCOME * unit)
    house = homes.property_value + homes.unmortgaged_value
    (poorest, richest), (_, largest), _, (_, most) = ranges**2
    reasons = {
        "income": ~(income / unit).between(poorest * (1 - 1e-9), richest * (1 + 1e-9)),
        "house": house > largest * quarter,
        "no house": house == 0,
        "LTV": homes.mortgage_debt > given.ltv_limit * house * (1 + 1e-9),
        "savings": homes.deposits + homes.investments > most * quarter,
    }
    note_off_grid(start, "sciacovelli", reasons, "households with debt")
    tables = {name: Table(found[name], *ranges) for name in ("propensity", "pass_through")}
    return found | tables | {"unit": unit}


@rule("consumption", Spending, prepare=prepare)
def sciacovelli(home: Household, economy: Economy, given: Spending, draws: Draws) -> float:
    """Spend as the solved household of Sciacovelli does, if it stays in its house."""
    unit, change = given.unit * economy.wages, home.mortgage_payment_change
    income = left_over(home, economy) + change + given.payment_rate * home.mortgage_debt
    income = max(income, LEAST_INCOME * unit)
    value, per_quarter = home.property_value + home.unmortgaged_value, 1 / (3 * income)
    level = math.sqrt(income / unit)
    house = math.sqrt(value * per_quarter if value > 0 else given.usual_house)
    ltv = home.mortgage_debt / max(value, 1e-9)
    cash = math.sqrt(max(savings(home), 0) * per_quarter)
    wanted = income * given.propensity.at(level, house, ltv, cash)
    wanted -= change * given.pass_through.at(level, house, ltv, cash)
    return within_means(wanted, given.floor, home, economy)
