"""Synthetic households: income, house, savings and spending."""

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from ibsim.population.figures import ABLE_TO_SAVE
from ibsim.population.spending import imputed_spending
from ibsim.population.synthetic.scores import blend, chance, from_deciles, linked, ranks
from ibsim.population.synthetic.targets import Shape, Targets

_AGE_LIMITS = (22, 35, 45, 55, 65, 75, 90)
_BOND_SHARE_OF_SECURITIES = 0.25
_RENT_SHARE_OF_INCOME = 0.2
_DRAFT_COLUMNS = ["income", "age", "people", "degree_share", "income_score", "assets_score"]


def draw_households(scores: pd.DataFrame, targets: Targets, shape: Shape) -> pd.DataFrame:
    """The table of households, with columns that members and loans are drawn from."""
    mortgagor, owner = scores["mortgagor"], scores["owner"]
    # Mortgagors are of working age, tenants younger, and outright owners older.
    age_score = np.where(mortgagor, 0.5 * scores["age"] - 0.3, scores["age"] + owner - 0.4)
    age_shares = np.cumsum([0, *targets.age_shares]) / sum(targets.age_shares)
    age = np.interp(ranks(pd.Series(age_score)), age_shares, _AGE_LIMITS).astype(np.int64)

    income_rank = ranks(
        scores["income"] * np.where(mortgagor, 0.85, 1)
        + (0.8 + shape.income_shift) * mortgagor
        + 0.4 * (owner & ~mortgagor)
        - 0.5 * (age >= 65)
    )
    income = from_deciles(income_rank, targets.income, 0.08 * targets.figures["income"]) / 12

    house_score = blend(scores["income"], scores["house"], linked(0.5, shape.house_income_link))
    house_rank = ranks((house_score + shape.house_shift * mortgagor)[owner])
    house = np.zeros(len(scores))
    house[owner] = from_deciles(house_rank, targets.house_value, 1000)

    assets_score = blend(scores["income"], scores["assets"], 0.5)
    assets_rank = ranks(assets_score + 0.5 * owner)
    assets = from_deciles(assets_rank, targets.financial_assets, 10)
    # The deciles leave out those who hold nothing, so the lower half may have to be poorer.
    below_median = np.minimum(assets / np.median(assets), 1)
    assets = np.maximum(assets * below_median ** np.expm1(shape.assets_lower_spread), 5)
    # Savings are so spread out that the mortgagors' median would vary from seed to seed.
    wanted = targets.figures["financial_assets_of_mortgagors"]
    assets[mortgagor] *= wanted / np.median(assets[mortgagor])
    # The richer a household, the less of its wealth is in the bank.
    deposit_share = expit(
        1 + shape.deposit_share_level - 0.8 * ndtri(assets_rank) + 1.2 * scores["deposit_share"]
    )
    securities = assets * (1 - deposit_share) * expit(shape.securities_share_level - 0.5)

    size_shares = np.cumsum(targets.size_shares) / sum(targets.size_shares)
    size_rank = ranks(blend(ndtri(income_rank), scores["size"], 0.5))
    return pd.DataFrame(
        {
            "household_id": scores.index + 1,
            "weight": 1.0,
            "house_value": house,
            "deposits": assets * deposit_share,
            "bonds": securities * _BOND_SHARE_OF_SECURITIES,
            "stocks": securities * (1 - _BOND_SHARE_OF_SECURITIES),
            "other_financial_assets": assets * (1 - deposit_share) - securities,
            "rent": ~owner * income * _RENT_SHARE_OF_INCOME * np.exp(0.3 * scores["rent"]),
            "income": income,
            "age": age,
            "people": np.searchsorted(size_shares, size_rank) + 1,
            "degree_share": targets.degree_share,
            "income_score": ndtri(income_rank),
            "assets_score": ndtri(assets_rank),
        }
    )


def with_spending(
    scores: pd.DataFrame,
    households: pd.DataFrame,
    members: pd.DataFrame,
    loans: pd.DataFrame,
    targets: Targets,
    income_tax: float,
) -> pd.DataFrame:
    """Finish the table. The published share of households can save; the rest spend about all."""

    def total(table: pd.DataFrame, column: str) -> pd.Series:
        sums = table.groupby("household_id")[column].sum()
        return households["household_id"].map(sums).fillna(0)

    thrift = chance(blend(households["assets_score"], scores["saving"], 0.4))
    spenders = 1 - targets.figures["able_to_save_share"]
    saving_rate = np.interp(thrift, [0, spenders, 1], [-0.03, ABLE_TO_SAVE, 0.35])
    spending = imputed_spending(
        net_income=(households["income"] - income_tax * total(members, "labour_income")).to_numpy(),
        commitments=(households["rent"] + total(loans, "payment")).to_numpy(),
        saving_rate=saving_rate,
        people=households["people"].to_numpy(),
        median_income=targets.figures["income"] / 12,
    )
    return households.drop(columns=_DRAFT_COLUMNS).assign(living_expenses=spending).round(2)
