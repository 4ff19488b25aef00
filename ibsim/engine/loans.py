"""Loan schedules: step 4 of the month, and refinancing."""

from ibsim.engine.compiling import inlined, step
from ibsim.engine.inputs import FROM_MARGIN, TO_MORTGAGE_RATE, Loan
from ibsim.engine.lanes import LANES, lane, larger, select, smaller
from ibsim.engine.state import Economy, Household, LoanState, Scratch

MONTH = 1 / 12


@inlined
def debt_on(state: LoanState, home: Household) -> float:
    """All that is owed on a loan once the month is settled, arrears included."""
    return state.balance + state.owed * home.unpaid_share


@step
def open_loan(loan: Loan, states: LoanState, homes: Household) -> None:
    """Set a loan to its starting terms. Missed payments are part of the balance in the data."""
    balance, rate, instalment = loan.balance, loan.rate, loan.instalment
    payment = larger(instalment + loan.plus_interest * balance * rate * MONTH, 0)
    for i in range(LANES):
        state, home = lane(states, i), lane(homes, i)
        state.owed = smaller(home.payments_behind * payment, balance)
        state.balance = balance - state.owed
        state.rate, state.instalment = rate, instalment
        home.arrears += state.owed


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
        lane(totals, i).value = 1
    digit = _first_digit(months) >> 1
    while digit:
        one_more = months & digit != 0
        for i in range(LANES):
            total = lane(totals, i)
            total.value = _lengthen(total.value, lane(states, i).rate * MONTH, one_more)
        digit >>= 1
    for i in range(LANES):
        state = lane(states, i)
        state.instalment = state.balance * (state.rate * MONTH + 1 / lane(totals, i).value)


@step
def refinance(state: LoanState, rate: float, months: int) -> None:
    """One lane's loan takes a new rate, and keeps its term."""
    state.rate = rate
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
    plus_interest = loan.plus_interest
    mortgage, fixed = float(loan.is_mortgage), float(loan.can_refinance)
    for i in range(LANES):
        state, home = lane(states, i), lane(homes, i)
        interest = state.balance * state.rate * MONTH
        everything = state.balance + interest
        regular = larger(state.instalment + plus_interest * interest, 0)
        due = select(matures, everything, smaller(regular, everything))
        balance = everything - due
        state.balance = balance
        state.owed = state.owed * home.unpaid_share + due
        home.debt_service += due
        home.debt += balance
        home.mortgage_debt += mortgage * balance
        home.fixed_debt += fixed * balance
        home.refinancing_gain += fixed * balance * (state.rate - lane(economies, i).mortgage_rate)
