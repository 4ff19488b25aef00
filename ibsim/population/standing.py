"""Where each household stands among the others."""

import numpy as np
import pandas as pd

from ibsim.arrays import Floats
from ibsim.errors import Notes
from ibsim.population.sample import Sample
from ibsim.population.terms import loan_terms

_INCOMES = ("labour_income", "pension_income", "benefit_income")


def standing(sample: Sample) -> pd.DataFrame:
    """Ranks in income and net wealth among all households, and the current ratios of debt."""
    balance, mortgage = sample.values("loans", "balance"), sample.is_mortgage()
    other_property = mortgage * np.nan_to_num(sample.values("loans", "collateral_value"))
    estate = sample.values("households", "house_value") + sample.per_household(
        "loans", other_property
    )
    income = sample.gross_income()
    debt = sample.per_household("loans", balance)
    wealth = estate + sample.financial_assets() - debt
    service = sample.per_household("loans", loan_terms(sample, Notes()).first_payment)
    with np.errstate(divide="ignore", invalid="ignore"):
        return pd.DataFrame(
            {
                "income_rank": _ranks(income, sample.weights()),
                "wealth_rank": _ranks(wealth, sample.weights()),
                "ltv": sample.per_household("loans", balance * mortgage) / estate,
                "dsti": service / np.maximum(income, 0),
                "dti": debt / np.maximum(12 * income, 0),
            }
        )


def main_earners(sample: Sample) -> pd.DataFrame:
    """For each household, its member with the highest income, or the oldest of those."""
    owner, age = sample.owners["members"], sample.values("members", "age")
    income = np.nansum([sample.values("members", name) for name in _INCOMES], axis=0)
    order = np.lexsort((-age, -income, owner))
    households, first = np.unique(owner[order], return_index=True)
    earners = sample.members.iloc[order[first]].drop(columns=[*sample.keys, "member_id"])
    return earners.set_axis(households).reindex(range(len(sample.households)))


def _ranks(values: Floats, weights: Floats) -> Floats:
    """The share of the weight below a value, plus half of that at it."""
    _, level = np.unique(values, return_inverse=True)
    at = np.bincount(level, weights)
    return ((at.cumsum() - at / 2) / at.sum())[level]
