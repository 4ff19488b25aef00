"""Loan schedules: step 4 of the month, and refinancing."""

import math

from ibsim.engine.compiling import inlined, step
from ibsim.engine.inputs import FROM_MARGIN, TO_MORTGAGE_RATE, Loan
from ibsim.engine.lanes import LANES, lane, larger, select, smaller
from ibsim.engine.state import Economy, Household, LoanState, Scratch

MONTH = 1 / 12


@inlined
def debt_on(state: LoanState, home: Household) -> float:
    """All that is owed on a loan once the month is settled, arrears included."""
    return state.balance + state.owed * home.unpaid_share


@inlined
def scheduled_payment(loan: Loan, instalment: float, balance: float, rate: float) -> float:
    """A month's payment, without any balloon."""
    return larger(instalment + loan.plus_interest * balance * rate * MONTH, 0)


@step
def open_loan(loan: Loan, states: LoanState, homes: Household) -> None:
    """Set a loan to its starting terms. Missed payments are part of the balance in the data."""
    balance, rate, instalment = loan.balance, loan.rate, loan.instalment
    payment = scheduled_payment(loan, instalment, balance, rate)
    for i in range(LANES):
        state, home = lane(states, i), lane(homes, i)
        state.owed = smaller(home.payments_behind * payment, balance)
        state.balance = balance - state.owed
        state.rate, state.instalment = rate, instalment
        state.excess_rate = 0
        home.arrears += state.owed


@inlined
def run_month(
    loan: Loan,
    states: LoanState,
    homes: Household,
    economies: Economy,
    month: int,
    scratch: Scratch,
) -> None:
    if resets_in(loan, month):
        reset_rate(loan, states, economies)
        respread_annuity(loan, states, month, scratch)
    fall_due(loan, states, homes, economies, month >= loan.maturity)


@inlined
def respread_annuity(loan: Loan, states: LoanState, month: int, scratch: Scratch) -> None:
    if month <= loan.annuity_months:
        reset_instalment(states, loan.annuity_months - month + 1, scratch)


@inlined
def resets_in(loan: Loan, month: int) -> bool:
    since = month - loan.first_reset
    return since >= 0 and month <= loan.maturity and since % loan.reset_interval == 0


@step
def reset_rate(loan: Loan, states: LoanState, economies: Economy) -> None:
    basis, margin, starting_rate = loan.reset_basis, loan.margin, loan.rate
    floor, cap = loan.rate_floor, loan.rate_cap
    for i in range(LANES):
        economy = lane(economies, i)
        rate = select(
            basis == FROM_MARGIN,
            economy.short_rate + margin,
            starting_rate + economy.short_rate_change,
        )
        rate = select(basis == TO_MORTGAGE_RATE, economy.mortgage_rate, rate)
        lane(states, i).rate = smaller(larger(rate, floor), cap)


@inlined
def _lengthen(total: float, monthly_rate: float, one_more: bool) -> float:
    """From the sum of ``(1 + rate) ** k`` over n months to that over 2n, or 2n + 1."""
    total *= 2 + monthly_rate * total
    return select(one_more, 1 + total * (1 + monthly_rate), total)


@inlined
def _lengthen_lanes(totals: Scratch, one_more: bool) -> None:
    for i in range(LANES):
        total = lane(totals, i)
        total.value = _lengthen(total.value, total.monthly_rate, one_more)


@inlined
def _first_digit(months: int) -> int:
    """The value of the highest binary digit."""
    digit = 1
    while 2 * digit <= months:
        digit *= 2
    return digit


@step
def reset_instalment(states: LoanState, months: int, totals: Scratch) -> None:
    """The annuity of equation (13), as balance x (rate + 1 / sum of growth factors).

    The sum is built by doubling, digit by binary digit of the term. Unlike ``pow`` that
    vectorises, and it needs no special case at a rate of zero.
    """
    for i in range(LANES):
        total = lane(totals, i)
        total.value, total.monthly_rate = 1, lane(states, i).rate * MONTH
    digit = _first_digit(months) >> 1
    while digit:
        if months & digit:
            _lengthen_lanes(totals, True)
        else:
            _lengthen_lanes(totals, False)
        digit >>= 1
    for i in range(LANES):
        state, total = lane(states, i), lane(totals, i)
        state.instalment = state.balance * (total.monthly_rate + 1 / total.value)


@step
def refinance(state: LoanState, rate: float, months: int) -> None:
    """One lane's loan takes a new rate, and keeps its term."""
    state.rate, state.excess_rate = rate, 0
    if months > 0:
        total, digit = 1.0, _first_digit(months) >> 1
        while digit:
            total = _lengthen(total, rate * MONTH, months & digit != 0)
            digit >>= 1
        state.instalment = state.balance * (rate * MONTH + 1 / total)


@step
def fall_due(
    loan: Loan, states: LoanState, homes: Household, economies: Economy, matures: bool
) -> None:
    """Equations (10) and (11). The balance follows its schedule, whether it is paid or not."""
    # With the flags as constants, each kind of loan gets a loop of its own.
    if loan.can_refinance:
        _fall_due(loan.plus_interest, states, homes, economies, matures, True, True)
    elif loan.is_mortgage:
        _fall_due(loan.plus_interest, states, homes, economies, matures, True, False)
    else:
        _fall_due(loan.plus_interest, states, homes, economies, matures, False, False)


@inlined
def _fall_due(
    plus_interest: float,
    states: LoanState,
    homes: Household,
    economies: Economy,
    matures: bool,
    mortgage: bool,
    fixed: bool,
) -> None:
    # A balloon is an instalment with no limit.
    balloon = math.inf if matures else 0.0
    for i in range(LANES):
        state, home = lane(states, i), lane(homes, i)
        interest = state.balance * (state.rate * MONTH)
        everything = state.balance + interest
        due = smaller(larger(state.instalment + plus_interest * interest, balloon), everything)
        balance = everything - due
        state.balance = balance
        state.owed = state.owed * home.unpaid_share + due
        home.debt_service += due
        if mortgage:
            home.mortgage_debt += balance
        if fixed:
            home.refinancing_gain += balance * (state.rate - lane(economies, i).mortgage_rate)
