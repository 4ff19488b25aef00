"""How much a household spends in a month."""

from ibsim.engine.draws import Draws, uniform
from ibsim.engine.lanes import larger, select, smaller
from ibsim.engine.slots import NoParameters, rule
from ibsim.engine.state import Economy, Household


@rule("consumption")
def survey(home: Household, economy: Economy, given: NoParameters, draws: Draws) -> float:
    """Spend what the survey says, whatever happens."""
    return home.living_expenses * economy.consumer_prices


class Adaptive:
    floor: float
    runway_months: float
    rebuild_months: float
    bill_chance: float
    bill_size: float


@rule("consumption", Adaptive)
def adaptive(home: Household, economy: Economy, given: Adaptive, draws: Draws) -> float:
    """Cut spending, down to a floor, as savings run low. Unexpected bills arrive at random."""
    prices, wages = economy.consumer_prices, economy.wages
    usual = home.living_expenses * prices
    left = home.income - home.rent * prices - home.debt_service
    savings = home.deposits + home.investments - home.arrears
    # Without this, a household that saves would grow safer year after year in any scenario.
    spare = left + (savings - home.starting_savings * wages) * (1 / given.rebuild_months)
    wanted = larger(usual, spare)
    affordable = left + smaller(savings * (1 / given.runway_months), savings)
    spending = larger(smaller(wanted, affordable), given.floor * usual)
    bill = given.bill_size * larger(home.full_pay * wages + home.steady_income * prices, 0)
    return spending + select(uniform(draws) < given.bill_chance, bill, 0)
