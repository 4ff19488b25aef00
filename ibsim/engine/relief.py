"""Relief during the stress: easier terms on mortgages, or higher benefits, and what they cost.

Only relieved households come here, so the ordinary month pays nothing for it.
"""

from ibsim.engine import loans
from ibsim.engine.compiling import step
from ibsim.engine.inputs import (
    PAYMENT_HOLIDAY,
    RATE_CEILING,
    TERM_EXTENSION,
    Loan,
    Relief,
    Worker,
)
from ibsim.engine.lanes import LANES, lane, larger, select, smaller
from ibsim.engine.loans import MONTH
from ibsim.engine.state import PERFORMING, Economy, Household, Job, LoanState, Scratch, Tally


@step
def run_mortgage(
    relief: Relief,
    loan: Loan,
    states: LoanState,
    homes: Household,
    economies: Economy,
    month: int,
    scratch: Scratch,
) -> None:
    """In place of ``loans.run_month``, from the relief's first month. It changes ``loan``."""
    last = relief.first_month + relief.months - 1
    if loans.resets_in(loan, month):
        loans.reset_rate(loan, states, economies)
        if relief.kind == RATE_CEILING:
            _hold_rate(
                states, smaller(relief.rate, loan.rate + relief.rise), loan.rate, month <= last
            )
        loans.respread_annuity(loan, states, month, scratch)

    if month == relief.first_month and month <= loan.maturity:
        if relief.kind in (PAYMENT_HOLIDAY, TERM_EXTENSION):
            loan.maturity += relief.months
            loan.annuity_months += relief.months * (loan.annuity_months > 0)
            _note_payment(loan, states, 1)
        if relief.kind == TERM_EXTENSION:
            _respread(loan, states, month, scratch)
            _note_payment(loan, states, -1)
    if relief.kind == PAYMENT_HOLIDAY and month == last + 1:
        _respread(loan, states, month, scratch)
    if relief.kind == RATE_CEILING:
        for i in range(LANES):
            state = lane(states, i)
            state.concession = state.excess_rate * state.balance * MONTH

    if relief.kind == PAYMENT_HOLIDAY and month <= last and month < loan.maturity:
        _skip_payment(states, homes)
    else:
        loans.fall_due(loan, states, homes, economies, month >= loan.maturity)


@step
def _hold_rate(states: LoanState, ceiling: float, starting_rate: float, in_force: bool) -> None:
    """The ceiling stops rises. It does not cut a rate that started above it."""
    for i in range(LANES):
        state = lane(states, i)
        state.excess_rate = in_force * larger(state.rate - larger(ceiling, starting_rate), 0)
        state.rate -= state.excess_rate


@step
def _note_payment(loan: Loan, states: LoanState, sign: int) -> None:
    for i in range(LANES):
        state = lane(states, i)
        payment = state.instalment + loan.plus_interest * state.balance * state.rate * MONTH
        state.concession += sign * payment


@step
def _respread(loan: Loan, states: LoanState, month: int, scratch: Scratch) -> None:
    """Spread the balance over what is left of the term."""
    loans.respread_annuity(loan, states, month, scratch)
    if loan.plus_interest and loan.instalment > 0 and month <= loan.maturity:  # a linear loan
        for i in range(LANES):
            state = lane(states, i)
            state.instalment = state.balance / (loan.maturity - month + 1)


@step
def _skip_payment(states: LoanState, homes: Household) -> None:
    for i in range(LANES):
        state, home = lane(states, i), lane(homes, i)
        state.balance *= 1 + state.rate * MONTH
        state.owed *= home.unpaid_share
        home.mortgage_debt += state.balance


@step
def count_concession(
    relief: Relief,
    loan: Loan,
    states: LoanState,
    homes: Household,
    month: int,
    tallies: Tally,
    weight: float,
) -> None:
    """What the lender goes without this month, on loans that perform."""
    if relief.kind == PAYMENT_HOLIDAY and month >= relief.first_month + relief.months:
        return
    if relief.kind == TERM_EXTENSION and month > loan.maturity - relief.months:
        return
    for i in range(LANES):
        performing = lane(homes, i).status == PERFORMING
        lane(tallies, i).relief_cost += select(performing, weight * lane(states, i).concession, 0)


@step
def top_up_benefit(
    relief: Relief,
    worker: Worker,
    jobs: Job,
    homes: Household,
    economies: Economy,
    benefit_months: float,
    tallies: Tally,
    weight: float,
) -> None:
    for i in range(LANES):
        spell = lane(jobs, i).months_unemployed
        usual = select((spell > 0) & (spell <= benefit_months), 1.0, 0.0)
        covered = (spell > 0) & (spell <= benefit_months + relief.extra_months)
        extra = worker.benefit * (covered * relief.factor - usual) * lane(economies, i).wages
        lane(homes, i).income += extra
        lane(tallies, i).relief_cost += weight * extra
