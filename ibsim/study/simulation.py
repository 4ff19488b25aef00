"""Simulate one scenario for the whole population, and add the shards up."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import get_type_hints

import numpy as np

from ibsim.arrays import Floats, Integers, Records
from ibsim.engine.book import Shard, prepare
from ibsim.engine.economy import by_path, economy_of, in_blocks
from ibsim.engine.executor import Engine, map_shards
from ibsim.engine.inputs import Setup
from ibsim.engine.outputs import FORECLOSED
from ibsim.engine.state import PAYMENTS_TO_DEFAULT, Tally
from ibsim.errors import Notes, refusal
from ibsim.macro.paths import MacroPaths
from ibsim.population.labour import labour_force
from ibsim.population.synthetic import synthesise
from ibsim.risk.anchoring import PRICE_FACTORS, loss_by_price_factor
from ibsim.risk.recovery import Market
from ibsim.rules import METHODS
from ibsim.study.inputs import Inputs
from ibsim.study.settings import Study, thread_count

Sums = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Outcome:
    """``loss`` is exposure times LGD: of the defaults, or under ``ecb`` of every borrower."""

    by_month: Sums
    """Weighted, by path and month from 1: the fields of ``Tally``."""
    by_year: Sums
    """Weighted, by path and year: ``loss_raw``, ``loss`` and ``foreclosed``."""
    by_loan: Sums
    """Unweighted sums over paths, by loan and year: ``LoanYear``, ``loss_raw`` and ``loss``."""
    by_household: Sums
    """Counts of paths, by household: ``first_defaults`` by year, and ``ran_out_of_cash``."""
    loss_by_price: Floats
    """The total ``loss`` at each of ``PRICE_FACTORS``, if no discount was given."""


class Simulation:
    """A population made ready for the engine, to be run through any number of scenarios."""

    def __init__(self, study: Study, inputs: Inputs, notes: Notes) -> None:
        self.study, self.inputs = study, inputs
        sample, parameters = inputs.sample, inputs.parameters
        self.follows_defaults = METHODS[study.method].follows_defaults
        self.portfolio = prepare(sample, parameters, study.seed, self.follows_defaults, notes)
        weights = sample.weights("loans")
        if not any((s.book.loans["is_mortgage"] * weights[s.loan_rows]).any() for s in self.shards):
            fault = "there is no performing mortgage to stress"
            raise refusal("population", fault, "Give loans of kind mortgage, with a balance")
        self._weights, self._guarantees = weights, sample.values("loans", "guarantee_share")

        self._aligned = self.portfolio.labour
        if sample.about.coverage == "borrowers":
            self._aligned = labour_force(synthesise(inputs.country), parameters, Notes())
            notes.assume("Borrowers lose jobs at the rate solved on the country's population.")
        if not self.portfolio.labour.weight.sum() > 0:
            notes.warn("Nobody is in the labour force: unemployment has no effect, and shows as 0.")
        self._burn_in = 0
        if self.follows_defaults and not self.portfolio.has_arrears_data:
            # Long enough to fall behind, and too short for anyone to default before the start.
            self._burn_in = PAYMENTS_TO_DEFAULT - 1
            notes.assume(f"Starting arrears come from a burn-in of {self._burn_in} months.")

    @property
    def shards(self) -> list[Shard]:
        return self.portfolio.shards

    def setup(self, months: int) -> Setup:
        given = self.inputs.parameters
        return Setup(
            paths=self.study.paths,
            months=months,
            burn_in_months=self._burn_in,
            follows_defaults=self.follows_defaults,
            resolution_months=int(given["recovery.months"]),
            probation_months=int(given["recovery.probation_months"]),
            benefit_months=given["labour.benefit_months"],
            monthly_price_risk=given["housing.price_risk"] / math.sqrt(12),
            selling_cost=given["housing.selling_cost"],
        )

    def economy(self, macro: MacroPaths, months: int) -> Sums:
        """Up to the last default's resolution, if defaults are followed."""
        months += self.follows_defaults * self.setup(months).resolution_months
        needed = MacroPaths(**{name: v[:, : months + 1] for name, v in macro.by_name().items()})
        return economy_of(needed, self._aligned, self.inputs.parameters)

    def run(
        self,
        engine: Engine,
        macro: MacroPaths,
        months: int,
        discount: float | None,
        advance: Callable[[], None],
    ) -> Outcome:
        setup, economy = self.setup(months), in_blocks(self.economy(macro, months))
        market = Market(macro, self.inputs.parameters)

        def one(shard: Shard) -> Outcome:
            return self._shard(engine, shard, economy, setup, market, discount)

        total = Outcome({}, {}, {}, {}, np.zeros(len(PRICE_FACTORS)))
        parts = map_shards(one, self.shards, thread_count(self.study))
        for shard, part in zip(self.shards, parts, strict=True):
            _add(total.by_month, part.by_month, np.arange(setup.paths), setup.paths)
            _add(total.by_year, part.by_year, np.arange(setup.paths), setup.paths)
            _add(total.by_loan, part.by_loan, shard.loan_rows, len(self._weights))
            households = len(self.inputs.sample.households)
            _add(total.by_household, part.by_household, shard.household_rows, households)
            total.loss_by_price[:] += part.loss_by_price
            advance()
        return total

    def _shard(
        self,
        engine: Engine,
        shard: Shard,
        economy: Records,
        setup: Setup,
        market: Market,
        discount: float | None,
    ) -> Outcome:
        out = engine.run(shard.book, economy, setup)
        sales, years = out.recoveries, out.loan_years.shape[1]
        claims = market.claims(sales, self._guarantees[shard.loan_rows])
        exposure, weight = sales["exposure"], self._weights[shard.loan_rows][sales["loan"]]
        losses = {"loss_raw": exposure * claims.lgd(), "loss": exposure * claims.lgd(discount or 0)}
        foreclosed = exposure * (sales["outcome"] == FORECLOSED)

        def yearly(row: Integers, rows: int, values: Floats) -> Floats:
            sums = np.bincount(row * years + sales["year"], values, rows * years)
            return sums.reshape(rows, years).astype(np.float64)

        return Outcome(
            by_month={
                name: by_path(out.tallies, name, setup.paths)[:, 1:]
                for name in get_type_hints(Tally)
            },
            by_year={
                name: yearly(sales["path"], setup.paths, weight * values)
                for name, values in (losses | {"foreclosed": foreclosed}).items()
            },
            by_loan=_columns(out.loan_years)
            | {name: yearly(sales["loan"], len(shard.loan_rows), v) for name, v in losses.items()},
            by_household={
                "first_defaults": out.first_defaults,
                "ran_out_of_cash": out.ran_out_of_cash[:, None],
            },
            loss_by_price=loss_by_price_factor(claims, weight * exposure)
            if discount is None
            else np.zeros(1),
        )


def _columns(table: Records) -> Sums:
    return {name: table[name] for name in table.dtype.names or ()}


def _add(totals: Sums, part: Sums, rows: Integers, size: int) -> None:
    for name, values in part.items():
        if name not in totals:
            totals[name] = np.zeros((size, values.shape[1]))
        totals[name][rows] += values
