"""The parts of the book that a policy's effects are shown for."""

from dataclasses import replace

import numpy as np

from ibsim.arrays import Flags, Integers
from ibsim.engine.shards import Shard
from ibsim.population.sample import Sample
from ibsim.population.standing import standing
from ibsim.study.book_rates import BookRates
from ibsim.study.run import Run

BOOK, NEW_LENDING = "book", "new_lending"
_NEW, _HIGH_INCOME, _HIGH_WEALTH = 1, 2, 4
_CELLS = np.arange(8)
_PARTS = {
    NEW_LENDING: _CELLS & _NEW > 0,
    "income_below_median": _CELLS & _HIGH_INCOME == 0,
    "income_above_median": _CELLS & _HIGH_INCOME > 0,
    "wealth_below_median": _CELLS & _HIGH_WEALTH == 0,
    "wealth_above_median": _CELLS & _HIGH_WEALTH > 0,
}


class Groups:
    """Each loan is in one of eight cells: new or not, by the country's median income and wealth."""

    def __init__(self, sample: Sample, new_loans: Integers) -> None:
        ranks = standing(sample)
        cell = _HIGH_INCOME * (ranks["income_rank"] > 0.5) + _HIGH_WEALTH * (
            ranks["wealth_rank"] > 0.5
        )
        self._cell = cell.to_numpy()[sample.owners["loans"]]
        self._cell[new_loans] += _NEW
        self.names = [name for name in _PARTS if name != NEW_LENDING or len(new_loans)]

    def marked(self, shard: Shard) -> Shard:
        loans = shard.book.loans.copy()
        loans["group"] = self._cell[shard.loan_rows]
        return replace(shard, book=shard.book._replace(loans=loans, groups=len(_CELLS)))

    def holds(self, name: str, loan_rows: Integers) -> Flags:
        return _PARTS[name][self._cell[loan_rows]]

    @staticmethod
    def rates(name: str, run: Run) -> BookRates:
        sums = {key: cells[_PARTS[name]].sum(axis=0) for key, cells in run.outcome.by_year.items()}
        return BookRates(sums, run.measure, whole=run.rates)
