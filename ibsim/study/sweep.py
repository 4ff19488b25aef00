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
from ibsim.errors import Notes
from ibsim.policy.caps import Cut, cut_by
from ibsim.policy.design import RATIOS, ByBuyer, CapDesign, Sweep
from ibsim.policy.lending import NewLending
from ibsim.policy.responses import respond
from ibsim.risk.sampling import jackknife_error, ratio
from ibsim.study.book_rates import BookRates
from ibsim.study.effects import capital_figures, resampled, risk_figures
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
        usual = {name: np.tile(v, (len(self._cuts), 1, 1)) for name, v in base.rates.sums.items()}
        rates = BookRates(changed(usual, self._changes(test, conditions)), base.measure)
        rates, without = resampled(rates), resampled(base.rates)
        risk = risk_figures(rates)
        loss, usual_loss = risk["loss"][..., -1], risk_figures(without)["loss"][..., -1]
        avoided = ratio(usual_loss - loss, usual_loss)
        cet1 = capital_figures(rates, without, test.bank)["cet1_ratio"].min(axis=-1)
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

    def _changes(self, test: StressTest, conditions: Conditions) -> Sums:
        """By setting, path and year."""

        def simulate(first: int) -> Sums:
            some = slice(first, first + _VERSIONS_AT_ONCE)
            shard = test.portfolio.whole.take(self._households[some])
            shard = respond(shard, self._lending, self._cuts, self._choice[some], self._response)
            shard.book.loans["group"] = shard.loan_owner
            shard = replace(shard, book=shard.book._replace(groups=len(shard.share)))
            by_version = test.simulation.run_shard(test.engine, conditions, shard).by_year
            shares = self._shares[:, some]
            return {name: shares @ sums.reshape(len(sums), -1) for name, sums in by_version.items()}

        firsts = range(0, len(self._households), _VERSIONS_AT_ONCE)
        shape = (len(self._cuts), conditions.setup.paths, len(test.measure.years))
        totals: Sums = {}
        with test.stage("Sweeping caps", len(firsts)) as advance:
            for part in map_shards(simulate, firsts, thread_count(test.study)):
                totals |= {name: totals.get(name, 0) + v.reshape(shape) for name, v in part.items()}
                advance()
        return totals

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
