"""Synthetic adults, one or two to a household. Their incomes add up to the household's."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ibsim.population.synthetic.scores import blend, chance, ranks

_RETIREMENT_AGE = 65
_NATIVE_SHARE = 0.87
_EARNINGS_WHILE_UNEMPLOYED = 0.4
_MEAN_SPELL_MONTHS = 8


def draw_members(
    scores: pd.DataFrame, households: pd.DataFrame, unemployment_rate: float
) -> pd.DataFrame:
    income_score, couple = households["income_score"], households["people"] > 1
    male = chance(scores["male"]) < 0.6
    first_share = 0.5 + 0.25 * chance(scores["pay_share"])

    def adults(number: int, prefix: str, participation: float) -> pd.DataFrame:
        def with_income(name: str, correlation: float) -> pd.Series:
            return blend(income_score, scores[prefix + name], correlation)

        return pd.DataFrame(
            {
                "household_id": households["household_id"],
                "member_id": number,
                "age": households["age"],
                "male": male if number == 1 else ~male,
                "single": ~couple,
                "degree": with_income("degree", 0.4) > ndtri(1 - households["degree_share"]),
                "native": chance(scores["native"]) < _NATIVE_SHARE,
                "months_unemployed": np.ceil(-_MEAN_SPELL_MONTHS * np.log(chance(scores["spell"]))),
                "active": with_income("works", 0.5) > ndtri(1 - participation),
                "security": with_income("loses_job", 0.5),
                "share": first_share if number == 1 else 1 - first_share,
            }
        )

    people = pd.concat([adults(1, "", 0.9), adults(2, "partner_", 0.7)[couple]])
    people = people.reset_index(names="row")
    retired = people["age"] >= _RETIREMENT_AGE
    active = people["active"] & ~retired
    unemployed = (ranks(people["security"][active]) < unemployment_rate).reindex(
        people.index, fill_value=False
    )
    employed = active & ~unemployed
    # An inactive partner has no income, and an inactive reference person lives on benefits.
    share = people["share"] * np.select(
        [employed | retired, unemployed | (people["member_id"] == 1)],
        [1, _EARNINGS_WHILE_UNEMPLOYED],
    )
    income = share / share.groupby(people["row"]).transform("sum")
    income = income * households["income"].to_numpy()[people["row"]]
    people = people.assign(
        status=np.select(
            [employed, unemployed, retired], ["employed", "unemployed", "retired"], "inactive"
        ),
        labour_income=income * employed,
        pension_income=income * retired,
        benefit_income=income * ~(employed | retired),
        previous_income=(income / _EARNINGS_WHILE_UNEMPLOYED).where(unemployed),
        months_unemployed=people["months_unemployed"] * unemployed,
    )
    return people.drop(columns=["row", "active", "security", "share"]).round(2)
