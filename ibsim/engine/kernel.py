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
from ibsim.engine.state import Economy, Household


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
    homes = work.homes[0]
    for block in range(len(economy)):
        first_path = block * LANES
        for index in range(len(book.families)):
            family = book.families[index]
            workers = book.workers[family.first_worker :][: family.workers]
            case = Case(
                index,
                family.weight,
                family.property_value,
                family.first_loan,
                first_path,
                book.loans[family.first_loan :][: family.loans],
                work.loans,
            )
            _start_jobs(workers, work.jobs)
            _change_jobs(workers, work.jobs, economy[block, 0], 0, first_path)
            if family.loans:
                budget.open_household(family, homes, setup.paths - first_path)
                _open_loans(case, homes)
                for month in range(BEFORE_START, BEFORE_START + setup.burn_in_months):
                    start = economy[block, 0]
                    _take_stock(family, workers, case, start, 0, setup, work)
                    _spend(family, homes, start, consumption, values, month, first_path)
                _open_loans(case, homes)
                _trace(case, block, 0, work, out)

            for month in range(1, economy.shape[1]):
                if month > setup.months and not (
                    family.loans and events.close_all_but_defaults(homes)
                ):
                    break
                now, tallies = economy[block, month], out.tallies[block, min(month, setup.months)]
                _change_jobs(workers, work.jobs, now, month, first_path)
                if month <= setup.months:
                    for n in range(family.workers):
                        employment.count_unemployed(work.jobs[n], tallies, family.weight)
                if not family.loans:
                    continue
                if month <= setup.months and month % 12 == 1:
                    events.open_year(case, homes, tallies, month, setup, out)
                _take_stock(family, workers, case, now, month, setup, work)

                key = decision_key(family.key, draws.PREPAYMENT, month)
                prepayment(homes, now, values.prepayment, key, first_path)
                flags = events.flag_prepayments(homes)
                if flags:
                    events.prepay(case, flags, homes, now, tallies, month, out)

                _spend(family, homes, now, consumption, values, month, first_path)

                key = decision_key(family.key, draws.DEFAULT, month)
                default(homes, now, values.default, key, first_path)
                flags = events.flag_distress(homes)
                if flags:
                    events.resolve(case, flags, homes, tallies, month, setup, out)

                if month <= setup.months:
                    events.tally_book(homes, tallies, family.weight)
                    _trace(case, block, month, work, out)


@inlined
def _start_jobs(workers: Records, jobs: Records) -> None:
    for n in range(len(workers)):
        for i in range(LANES):
            lane(jobs[n], i).months_unemployed = workers[n].months_unemployed


@inlined
def _change_jobs(
    workers: Records, jobs: Records, now: Economy, month: int, first_path: int
) -> None:
    for n in range(len(workers)):
        key = decision_key(workers[n].key, draws.JOB, month)
        employment.change_jobs(workers[n], jobs[n], now, key, first_path, min(month, 1))


@step
def _open_loans(case: Case, homes: Household) -> None:
    for i in range(LANES):
        home = lane(homes, i)
        home.arrears, home.unpaid_share = 0, 1
    for n in range(len(case.loans)):
        loans.open_loan(case.loans[n], case.states[n], homes)
    for i in range(LANES):
        lane(homes, i).payments_behind *= lane(homes, i).arrears > 0


@step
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
    if budget.settle(family, homes, now):
        budget.cover_shortfall(homes)


@inlined
def _trace(case: Case, block: int, month: int, work: Workspace, out: Outputs) -> None:
    if len(out.household_trace):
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
