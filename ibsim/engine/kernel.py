"""The month, step by step, for a block of households on all paths."""

from functools import cache
from typing import Any, NamedTuple

import numba

from ibsim.arrays import Records
from ibsim.engine import budget, draws, employment, events, loans
from ibsim.engine.compiling import compiled, inlined, step
from ibsim.engine.draws import BEFORE_START, decision_key
from ibsim.engine.events import Case
from ibsim.engine.inputs import Book, Family, Setup
from ibsim.engine.lanes import LANES, lane
from ibsim.engine.outputs import Outputs
from ibsim.engine.slots import LOOP_SIGNATURE, RuleLoop, RuleValues
from ibsim.engine.state import Economy, Household, Tally


class Workspace(NamedTuple):
    """Blocks of lanes, used again for each household."""

    homes: Records
    jobs: Records
    loans: Records
    scratch: Records


def simulate(
    book: Book,
    economy: Records,
    setup: Setup,
    prepayment: RuleLoop,
    consumption: RuleLoop,
    default: RuleLoop,
    values: RuleValues,
    work: Workspace,
    out: Outputs,
) -> None:
    """``economy`` is by block of paths and month. Those blocks lead, to stay in the cache."""
    for block in range(len(economy)):
        for index in range(len(book.families)):
            family = book.families[index]
            case = Case(
                index,
                family.weight,
                family.property_value,
                family.first_loan,
                block * LANES,
                book.loans[family.first_loan :][: family.loans],
                work.loans,
            )
            workers = book.workers[family.first_worker :][: family.workers]
            months, tallies = economy[block], out.tallies[block]
            _start_jobs(workers, work.jobs, months[0], case.first_path)
            if family.loans:
                _burn_in(family, workers, case, months[0], setup, consumption, values, work)
                _live(
                    family,
                    workers,
                    case,
                    months,
                    tallies,
                    setup,
                    prepayment,
                    consumption,
                    default,
                    values,
                    work,
                    out,
                )
            else:  # it counts only towards the unemployment rate
                for month in range(1, setup.months + 1):
                    _work(workers, work.jobs, case, months[month], month)
                    _count_unemployed(workers, work.jobs, tallies[month], case.weight)


@inlined
def _live(
    family: Family,
    workers: Records,
    case: Case,
    months: Records,
    tallies: Records,
    setup: Setup,
    prepayment: RuleLoop,
    consumption: RuleLoop,
    default: RuleLoop,
    values: RuleValues,
    work: Workspace,
    out: Outputs,
) -> None:
    """One household with debt, up to the horizon and then for as long as a default is open."""
    homes, in_default = work.homes[0], 0
    _trace(case, 0, work, out)
    for month in range(1, len(months)):
        within = month <= setup.months
        if not within and not (in_default and family.has_mortgage):
            break
        now, tally = months[month], tallies[min(month, setup.months)]
        if within and month % 12 == 1:
            events.open_year(case, homes, tally, month, setup, out)

        _work(workers, work.jobs, case, now, month)
        _take_stock(family, workers, case, now, month, setup, work)

        if within and family.has_mortgage:
            key = decision_key(family.key, draws.PREPAYMENT, month)
            acting = prepayment(homes, now, values.prepayment, key, case.first_path)
            if acting:
                events.prepay(case, acting, homes, now, tally, month, out)

        _spend(family, homes, now, consumption, values, month, case.first_path)

        key = decision_key(family.key, draws.DEFAULT, month)
        acting = default(homes, now, values.default, key, case.first_path)
        if acting | in_default:
            in_default = events.resolve(case, acting | in_default, homes, tally, month, setup, out)

        if within:
            _count_unemployed(workers, work.jobs, tally, case.weight)
            if family.has_mortgage:
                events.tally_book(homes, tally, case.weight)
            _trace(case, month, work, out)
        if month == setup.months:
            events.close_horizon(case, homes, out)


@inlined
def _burn_in(
    family: Family,
    workers: Records,
    case: Case,
    start: Economy,
    setup: Setup,
    consumption: RuleLoop,
    values: RuleValues,
    work: Workspace,
) -> None:
    """Live a few months while time stands still. Only savings and arrears carry over."""
    homes = work.homes[0]
    budget.open_household(family, homes, setup.paths - case.first_path)
    _open_loans(case, homes)
    for month in range(BEFORE_START, BEFORE_START + setup.burn_in_months):
        _take_stock(family, workers, case, start, 0, setup, work)
        _spend(family, homes, start, consumption, values, month, case.first_path)
    _open_loans(case, homes)


@step
def _start_jobs(workers: Records, jobs: Records, start: Economy, first_path: int) -> None:
    for n in range(len(workers)):
        for i in range(LANES):
            lane(jobs[n], i).months_unemployed = workers[n].months_unemployed
        key = decision_key(workers[n].key, draws.JOB, 0)
        employment.change_jobs(workers[n], jobs[n], start, key, first_path, 0)


@inlined
def _work(workers: Records, jobs: Records, case: Case, now: Economy, month: int) -> None:
    """Step 2."""
    for n in range(len(workers)):
        key = decision_key(workers[n].key, draws.JOB, month)
        employment.change_jobs(workers[n], jobs[n], now, key, case.first_path, 1)


@inlined
def _count_unemployed(workers: Records, jobs: Records, tally: Tally, weight: float) -> None:
    for n in range(len(workers)):
        employment.count_unemployed(jobs[n], tally, weight)


@step
def _open_loans(case: Case, homes: Household) -> None:
    for i in range(LANES):
        lane(homes, i).arrears = lane(homes, i).ran_out_of_cash = 0
    for n in range(len(case.loans)):
        loans.open_loan(case.loans[n], case.states[n], homes)
    for i in range(LANES):
        home = lane(homes, i)
        home.unpaid_share = home.arrears > 0
        home.payments_behind *= home.unpaid_share


@inlined
def _take_stock(
    family: Family,
    workers: Records,
    case: Case,
    now: Economy,
    month: int,
    setup: Setup,
    work: Workspace,
) -> None:
    """Steps 3 and 4, and the house's value. In month 0, time stands still."""
    homes = work.homes[0]
    budget.begin_month(family, homes, now)
    for n in range(len(workers)):
        employment.earn(workers[n], work.jobs[n], homes, now, setup.benefit_months)
    for n in range(len(case.loans)):
        loan, states = case.loans[n], case.states[n]
        if loans.resets_in(loan, month):
            loans.reset_rate(loan, states, now)
            if month <= loan.annuity_months:
                loans.reset_instalment(states, loan.annuity_months - month + 1, work.scratch[0])
        loans.fall_due(loan, states, homes, now, month >= loan.maturity)
    if family.has_mortgage:
        key = decision_key(family.key, draws.HOUSE_PRICE, month)
        risk = setup.monthly_price_risk * (month > 0)
        budget.value_property(family, homes, now, risk, setup.selling_cost, key, case.first_path)


@inlined
def _spend(
    family: Family,
    homes: Household,
    now: Economy,
    consumption: RuleLoop,
    values: RuleValues,
    month: int,
    first_path: int,
) -> None:
    """Steps 6 and 7."""
    key = decision_key(family.key, draws.CONSUMPTION, month)
    consumption(homes, now, values.consumption, key, first_path)
    budget.cover_shortfall(homes, budget.settle(family, homes, now))


@inlined
def _trace(case: Case, month: int, work: Workspace, out: Outputs) -> None:
    if len(out.household_trace):
        block = case.first_path // LANES
        out.household_trace[case.family, block, month] = work.homes[0]
        for n in range(len(case.loans)):
            out.loan_trace[case.first_loan + n, block, month] = case.states[n]


def kernel_for(*arguments: Any) -> Any:
    """``simulate``, compiled for arguments like these."""
    rule = numba.types.FunctionType(LOOP_SIGNATURE)
    return _compiled(tuple(rule if callable(a) else numba.typeof(a) for a in arguments))


@cache
def _compiled(types: tuple[Any, ...]) -> Any:
    return compiled(simulate, types)
