"""The sums that a simulation gives, and how they add up."""

from dataclasses import dataclass, field

import numpy as np

from ibsim.arrays import Floats
from ibsim.macro.paths import MacroPaths
from ibsim.risk.sampling import ratio

Sums = dict[str, Floats]

_DUST = 1e-11


@dataclass(frozen=True, eq=False)
class Outcome:
    """``loss`` is exposure times LGD: of the defaults, or under ``ecb`` of every borrower."""

    by_month: Sums = field(default_factory=dict)
    """Weighted, by path and month from 1: the fields of ``Tally``; and in one row, ``Count``."""
    by_year: Sums = field(default_factory=dict)
    """Weighted, by group, path and year: ``Flows``, ``loss_raw``, ``loss`` and ``foreclosed``."""
    by_loan: Sums = field(default_factory=dict)
    """Unweighted sums over paths, by loan and year: ``LoanYear``, ``loss_raw`` and ``loss``."""
    by_batch: Sums = field(default_factory=dict)
    """Likewise by loan and batch of paths, over the horizon: ``defaulted`` and ``loss``."""
    loan_ends: Sums = field(default_factory=dict)
    """By loan: ``LoanEnd``, and the ``starting_payment`` over the same paths."""
    family_ends: Sums = field(default_factory=dict)
    """By household: ``FamilyEnd``."""
    by_household: Sums = field(default_factory=dict)
    """Counts of paths, by household: ``first_defaults`` by year, and ``ran_out_of_cash``."""
    by_price: Sums = field(default_factory=dict)
    """In the anchoring pass alone: the total ``loss`` at each of ``PRICE_FACTORS``."""

    @property
    def final_spending(self) -> Floats:
        """By household, over the paths on which it is still on the book."""
        on_book = self.family_ends["on_book"]
        return self.family_ends["spending"] / np.where(on_book > 0, on_book, np.nan)

    def mean_spending(self, macro: MacroPaths) -> Floats:
        """By month, at the prices of the start, of the households with debt still on the book."""
        spent, spenders = self.by_month["spending"], self.by_month["spenders"]
        prices = macro.consumer_prices[:, 1 : spent.shape[1] + 1]
        return ratio((spent / prices).sum(axis=0), spenders.sum(axis=0))

    def with_policy(self, change: "Outcome") -> "Outcome":
        after = Outcome(**{name: changed(v, vars(change)[name]) for name, v in vars(self).items()})
        # No policy changes a job, so this is not left to rounding.
        after.by_month["unemployed"] = self.by_month["unemployed"]
        return after


def changed(before: Sums, change: Sums) -> Sums:
    """Where a change takes away all that there was, rounding must not leave dust behind."""
    after = {name: values + change.get(name, 0) for name, values in before.items()}
    return {
        name: np.where(np.abs(values) < _DUST * np.abs(before[name]), 0, values)
        for name, values in after.items()
    }
