"""Try a grid of caps, and find the mix that cuts lending least.

Households are independent given the macro paths, so a setting's first round is the run with no
policy, plus the households that it changes, less those same households unchanged. Many settings
change a household in the same way, and each such version is simulated only once.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from ibsim.arrays import Flags, Floats, Integers
from ibsim.engine.executor import map_shards
from ibsim.engine.shards import Shard
from ibsim.errors import Notes
from ibsim.policy.caps import Cut, cut_by
from ibsim.policy.design import RATIOS, ByBuyer, CapDesign, Sweep
from ibsim.policy.lending import NewLending
from ibsim.policy.responses import respond
from ibsim.risk.sampling import jackknife, jackknife_error, ratio
from ibsim.study.banks.books import Books
from ibsim.study.banks.pools import FLOWS, adder
from ibsim.study.effects import risk_figures
from ibsim.study.outcome import Sums, changed
from ibsim.study.run import Run
from ibsim.study.settings import thread_count
from ibsim.study.simulation import Conditions
from ibsim.study.stress_test import StressTest

_VERSIONS_AT_ONCE = 128


class Grid:
    """Setting 0 is no policy."""

    def __init__(self, sweep: Sweep, design: CapDesign, lending: NewLending) -> None:
        self._sweep, self._response, self._lending = sweep, design.response, lending
        axes = {name: list(dict.fromkeys(getattr(sweep, name))) for name in RATIOS}
        axes = {name: values for name, values in axes.items() if values}
        mixes = [dict(zip(axes, mix, strict=True)) for mix in product(*axes.values())]
        self.designs = [CapDesign(), *(design.model_copy(update=mix) for mix in mixes)]
        self._mixes = pd.DataFrame(
            [{name: _shown(getattr(mix, name)) for name in RATIOS} for mix in self.designs]
        )
        self._cuts = [cut_by(setting, lending) for setting in self.designs]
        self._households, self._choice, self._shares = _versions(self._cuts, lending)

    def evaluate(self, test: StressTest, conditions: Conditions, base: Run) -> pd.DataFrame:
        without = test.banks.books(base).resampled()
        books = self._books(test, conditions, without)
        risk = risk_figures(books.whole)
        loss = risk["loss"][..., -1]
        avoided = ratio(loss[0] - loss, loss[0])
        cet1 = test.banks.cet1_ratio(books).min(axis=-1)
        table = self._mixes.assign(
            lending_cut=[cut.lending_cut(self._lending) for cut in self._cuts],
            loss_rate=risk["loss_rate"][:, 0, -1],
            loss_avoided=avoided[:, 0],
            loss_avoided_se=jackknife_error(avoided.T),
            cet1_ratio=cet1[:, 0],
            cet1_change=cet1[:, 0] - cet1[0, 0],
            cet1_change_se=jackknife_error((cet1 - cet1[0]).T),
        )
        chosen = self._chosen(table, base.scenario, test.notes)
        return table.assign(on_frontier=_frontier(table), chosen=chosen)

    def _books(self, test: StressTest, conditions: Conditions, without: Books) -> Books:
        """With an axis of settings between those of lenders and of resamples."""
        versions = test.portfolio.whole.take(self._households)
        versions = respond(versions, self._lending, self._cuts, self._choice, self._response)
        by_path, by_loan = self._simulate(test, conditions, versions)
        pools, shares = test.banks.pools, self._shares[:, versions.loan_owner]
        weights = shares * versions.book.families["weight"][versions.loan_owner]
        loans = pools.terms(versions, shares) | pools.flows(versions.loan_rows, by_loan, weights)

        def by_setting(sums: Sums) -> Sums:
            return {name: v[:, None].repeat(len(self._cuts), axis=1) for name, v in sums.items()}

        loans = changed(by_setting(without.loans), loans)
        return replace(
            without,
            by_path=changed(by_setting(without.by_path), by_path),
            loans={name: sums[:, :, None] for name, sums in loans.items()},
            without_policy=without,
        )

    def _simulate(
        self, test: StressTest, conditions: Conditions, versions: Shard
    ) -> tuple[Sums, Sums]:
        """The resampled changes by lender and setting, and the sums of the versions' loans."""
        lenders = test.banks.lenders

        def simulate(first: int) -> tuple[Sums, Sums]:
            some = np.arange(first, min(first + _VERSIONS_AT_ONCE, len(self._households)))
            shard = versions.take(some)
            pairs = shard.loan_owner * len(lenders) + lenders.of_loan[shard.loan_rows]
            pairs, shard.book.loans["group"] = np.unique(pairs, return_inverse=True)
            shard = replace(shard, book=shard.book._replace(groups=len(pairs)))
            outcome = test.simulation.run_shard(test.engine, conditions, shard)
            version, lender = np.divmod(pairs, len(lenders))
            add = adder(lender, len(lenders), self._shares[:, some[version]])
            return {name: add(jackknife(v)) for name, v in outcome.by_year.items()}, outcome.by_loan

        firsts = range(0, len(self._households), _VERSIONS_AT_ONCE)
        totals: Sums = {}
        parts = [dict.fromkeys(FLOWS, np.zeros((0, len(test.measure.years))))]
        with test.stage("Sweeping caps", len(firsts)) as advance:
            for changes, by_loan in map_shards(simulate, firsts, thread_count(test.study)):
                totals |= {name: totals.get(name, 0) + v for name, v in changes.items()}
                parts.append(by_loan)
                advance()
        return totals, {name: np.concatenate([part[name] for part in parts]) for name in FLOWS}

    def _chosen(self, table: pd.DataFrame, scenario: str, notes: Notes) -> Flags:
        sweep, chosen = self._sweep, np.zeros(len(table), dtype=bool)
        targets = (sweep.target_loss_rate, sweep.target_loss_avoided, sweep.target_cet1_ratio)
        if all(target is None for target in targets):
            return chosen
        most_loss, least_avoided, least_cet1 = (np.nan if t is None else t for t in targets)
        misses = (
            (table["loss_rate"] > most_loss)
            | (table["loss_avoided"] < least_avoided)
            | (table["cet1_ratio"] < least_cet1)
        )
        if misses.all():
            notes.warn(f"{scenario}: no mix of the sweep meets the target. Add tighter caps to it.")
        chosen[_cheapest_first(table[~misses]).index[:1]] = True
        return chosen


def _shown(cap: ByBuyer | None) -> float | str:
    if isinstance(cap, dict):
        return "by buyer type"
    return math.nan if cap is None or math.isinf(cap) else cap


def _cheapest_first(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values(
        ["lending_cut", "loss_avoided"], ascending=[True, False], kind="stable"
    )


def _frontier(table: pd.DataFrame) -> pd.Series:
    """Mixes that avoid more loss than any which cuts no more lending."""
    avoided = _cheapest_first(table)["loss_avoided"]
    return avoided > avoided.cummax().shift(fill_value=-math.inf)


def _versions(cuts: list[Cut], lending: NewLending) -> tuple[Integers, Integers, sparse.csc_array]:
    """Each distinct version's household and cut, and each setting's signed share of it."""
    households, first, borrower = np.unique(lending.owner, return_index=True, return_inverse=True)
    nth_loan = np.arange(len(borrower)) - first[borrower]
    keys, settings, shares = [], [], []
    for number, cut in enumerate(cuts):
        key: Floats = np.zeros((len(households), nth_loan.max() + 2))
        key[:, 0] = households
        unchanged = key.copy()
        key[borrower, nth_loan + 1] = 1 - cut.kept + 2 * cut.schedule.shortened
        touched = np.unique(borrower[cut.touched])
        for rows, sign in (key, 1), (unchanged, -1):
            keys.append(rows[touched])
            settings.append(np.full(len(touched), number))
            shares.append(sign * cut.applied[first[touched]])
    distinct, example, version = np.unique(
        np.concatenate(keys), axis=0, return_index=True, return_inverse=True
    )
    setting = np.concatenate(settings)
    matrix = sparse.csc_array(
        (np.concatenate(shares), (setting, version)), (len(cuts), len(distinct))
    )
    return distinct[:, 0].astype(np.int64), setting[example] * distinct[:, 1:].any(axis=1), matrix
