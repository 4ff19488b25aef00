"""Where each household stands among the others."""

import numpy as np
import pandas as pd

from ibsim.arrays import Floats
from ibsim.errors import Notes
from ibsim.population.sample import Sample
from ibsim.population.terms import loan_terms


def standing(sample: Sample) -> pd.DataFrame:
    """Ranks in income and net wealth among all households, and the current LTV and DSTI."""
    balance, mortgage = sample.values("loans", "balance"), sample.is_mortgage()
    other_property = mortgage * np.nan_to_num(sample.values("loans", "collateral_value"))
    estate = sample.values("households", "house_value") + sample.per_household(
        "loans", other_property
    )
    income = sample.gross_income()
    wealth = estate + sample.financial_assets() - sample.per_household("loans", balance)
    service = sample.per_household("loans", loan_terms(sample, Notes()).first_payment)
    with np.errstate(divide="ignore", invalid="ignore"):
        return pd.DataFrame(
            {
                "income_rank": _ranks(income, sample.weights()),
                "wealth_rank": _ranks(wealth, sample.weights()),
                "ltv": sample.per_household("loans", balance * mortgage) / estate,
                "dsti": service / np.maximum(income, 0),
            }
        )


def _ranks(values: Floats, weights: Floats) -> Floats:
    """The share of the weight below a value, plus half of that at it."""
    _, level = np.unique(values, return_inverse=True)
    at = np.bincount(level, weights)
    return ((at.cumsum() - at / 2) / at.sum())[level]
