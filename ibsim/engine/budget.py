"""The household's own accounts: its house, its savings, and paying what it can."""

import math

import numpy as np

from ibsim.engine.compiling import step
from ibsim.engine.draws import Draws, uniform
from ibsim.engine.inputs import Family
from ibsim.engine.lanes import LANES, flag, lane, larger, select, smaller
from ibsim.engine.loans import MONTH
from ibsim.engine.state import CLOSED, PAYMENTS_TO_DEFAULT, PERFORMING, Economy, Household

ROUNDING = 1e-6
"""A shortfall of less than this much money is an error of arithmetic, not a missed payment."""
_TINY = 1e-300


@step
def open_household(family: Family, homes: Household, live_lanes: int) -> None:
    deposits, behind = family.deposits, family.payments_behind
    investments = family.bonds + family.stocks + family.other_assets
    for i in range(LANES):
        home = lane(homes, i)
        home.deposits, home.investments, home.unsold_share = deposits, investments, 1
        home.payments_behind, home.own_price = behind, 1
        home.default_month, home.ran_out_of_cash = 0, 0
        home.status = select(i < live_lanes, PERFORMING, CLOSED)


@step
def begin_month(family: Family, homes: Household, economies: Economy) -> None:
    """Index the household's habits, and clear the sums that its members and loans add to."""
    steady_pay, full_pay, steady_income = family.steady_pay, family.full_pay, family.steady_income
    expenses, rent = family.living_expenses, family.rent
    savings = family.deposits + family.bonds + family.stocks + family.other_assets
    for i in range(LANES):
        home, economy = lane(homes, i), lane(economies, i)
        wages, prices = economy.wages, economy.consumer_prices
        interest = larger(home.deposits, 0) * economy.deposit_rate * MONTH
        home.income = steady_pay * wages + steady_income * prices + interest
        home.usual_income = full_pay * wages + steady_income * prices
        home.usual_spending, home.rent = expenses * prices, rent * prices
        home.usual_savings = savings * wages
        home.earners = home.debt_service = 0
        home.debt = home.mortgage_debt = home.fixed_debt = home.refinancing_gain = 0


@step
def value_property(
    family: Family,
    homes: Household,
    economies: Economy,
    price_risk: float,
    selling_cost: float,
    key: np.uint64,
    first_path: int,
) -> None:
    """The house's own shock is uniform, which needs no exponential; a year of them is normal."""
    value, width = family.property_value, price_risk * math.sqrt(12)
    for i in range(LANES):
        home = lane(homes, i)
        own_price = home.own_price * (1 + width * (uniform(Draws(key, first_path + i)) - 0.5))
        worth = value * own_price * lane(economies, i).house_prices
        home.own_price, home.property_value = own_price, worth
        home.equity = worth * (1 - selling_cost) - home.mortgage_debt - home.arrears


@step
def settle(family: Family, homes: Household, economies: Economy) -> int:
    """Step 7, equations (4), (7) and (8). Returns the lanes whose deposits do not suffice.

    Deposits are charged in full here, and ``cover_shortfall`` takes back what they cannot bear.
    """
    bonds, stocks, other = family.bonds, family.stocks, family.other_assets
    short = 0
    for i in range(LANES):
        home, economy = lane(homes, i), lane(economies, i)
        portfolio = bonds * economy.bond_prices + stocks * economy.stock_prices + other
        home.investments = home.unsold_share * portfolio
        home.spending = home.decision
        left = home.income - home.decision - home.rent - home.debt_service - home.arrears
        deposits = home.deposits + left
        home.deposits, home.unpaid_share = deposits, 0
        short |= flag((deposits < 0) | (home.arrears > 0), i)
    return short


@step
def cover_shortfall(homes: Household) -> None:
    """Sell investments; then fall behind on the loans; then leave bills unpaid."""
    for i in range(LANES):
        home = lane(homes, i)
        due, before = home.debt_service, home.arrears
        need = larger(-home.deposits, 0)
        sold = smaller(need, home.investments)
        home.unsold_share *= 1 - sold / larger(home.investments, _TINY)
        home.investments -= sold
        shortfall = select(need - sold > ROUNDING, need - sold, 0)
        arrears = smaller(shortfall, due + before)
        home.deposits = larger(home.deposits, 0) - (shortfall - arrears)
        home.arrears, home.unpaid_share = arrears, arrears / larger(due + before, _TINY)
        home.equity -= arrears - before

        # Missing part of a payment counts for that part, and catching up counts pro rata.
        falling = arrears > before
        change = (arrears - before) / larger(select(falling, due, before), _TINY)
        behind = select(falling, home.payments_behind + change, home.payments_behind * (1 + change))
        # A missed balloon is a single payment, but it grows a month older every month.
        behind += select(arrears > PAYMENTS_TO_DEFAULT * due + ROUNDING, 1.0, 0.0)
        home.payments_behind = select(arrears > 0, behind, 0)
