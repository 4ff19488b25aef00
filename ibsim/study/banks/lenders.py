"""Whose each mortgage is, and the engine's sums by lender."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ibsim.arrays import Floats, Integers
from ibsim.engine.shards import Shard
from ibsim.errors import Notes
from ibsim.population.sample import Sample
from ibsim.study.banks.file import lender_key
from ibsim.study.outcome import Sums
from ibsim.study.run import Run

UNKNOWN, OTHERS = "(unknown)", "(others)"
_MOST_OTHERS = 20
"""Of lenders outside the bank file, since each one slows the engine a little."""


class Lenders:
    """The banks that hold mortgages of the population, and then the other lenders by size."""

    def __init__(self, sample: Sample, banks: Sequence[str], notes: Notes) -> None:
        owed = sample.weights("loans") * sample.values("loans", "balance") * sample.is_mortgage()
        codes, spellings = pd.factorize(sample.column("loans", "lender").fillna(UNKNOWN))
        named = {lender_key(name): name for name in banks}
        names = [named.setdefault(lender_key(name), name) for name in spellings]
        held = pd.Series(np.bincount(codes, owed)).groupby(names).sum()
        held = held[held > 0].sort_values(ascending=False, kind="stable")
        self.others: pd.Series = held.drop(list(banks), errors="ignore") / held.sum()
        """The share of all mortgages that each lender outside ``banks`` holds."""
        self.names = [name for name in banks if name in held.index]
        self.names += self.others.index[:_MOST_OTHERS].tolist()
        if small := len(self.others[_MOST_OTHERS:]):
            self.names += [OTHERS] * (OTHERS not in self.names)
            notes.assume(f"Smaller lenders that are added up as {OTHERS}: {small:,}.")
        position = pd.Index(self.names).get_indexer(names) % len(self.names)
        self.of_loan: Integers = position[codes].astype(np.int64)

    def __len__(self) -> int:
        return len(self.names)

    def marked(self, shard: Shard) -> Shard:
        """Splits each of the shard's groups by lender."""
        loans, groups = shard.book.loans.copy(), shard.book.groups * len(self)
        loans["group"] = loans["group"] * len(self) + self.of_loan[shard.loan_rows]
        return replace(shard, book=shard.book._replace(loans=loans, groups=groups))

    def merged(self, run: Run) -> Run:
        """The run with its groups as they were before they were marked."""
        by_year = {name: self._split(v).sum(axis=1) for name, v in run.outcome.by_year.items()}
        return replace(run, outcome=replace(run.outcome, by_year=by_year))

    def sums(self, run: Run) -> Sums:
        """By lender, path and year."""
        sums = {name: self._split(v).sum(axis=0) for name, v in run.outcome.by_year.items()}
        if run.waives_interest:
            sums["waived"] = self._shares_of_resets(run)[:, None, None] * run.rates.sums["waived"]
        return sums

    def _split(self, by_group: Floats) -> Floats:
        return by_group.reshape(-1, len(self), *by_group.shape[1:])

    def _shares_of_resets(self, run: Run) -> Floats:
        """The engine has only the total that a ceiling costs. It falls on loans that can reset."""
        by_lender = np.zeros(len(self))
        for shard in run.versions:
            loans, weight = shard.book.loans, shard.book.families["weight"][shard.loan_owner]
            resets = loans["first_reset"] <= run.measure.horizon
            owed = np.maximum(weight, 0) * loans["balance"] * resets
            by_lender += np.bincount(self.of_loan[shard.loan_rows], owed, len(self))
        return by_lender / (by_lender.sum() or 1)
