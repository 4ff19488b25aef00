"""Synthetic loans: a mortgage on the home, and consumer debt."""

import numpy as np
import pandas as pd

from ibsim.population.synthetic.scores import blend, chance, linked, ranks
from ibsim.population.synthetic.targets import Shape, Targets
from ibsim.population.terms import annuity_balance, annuity_payment

_LONGEST_TERM = 480
_HIGHEST_LTV = 2.0
_HOUSE_PRICE_GROWTH = _INCOME_GROWTH = 0.02
_HYBRID_SHARE_OF_ADJUSTABLE = 0.25
_CONSUMER_RATE, _CONSUMER_MONTHS = 0.08, 60


def draw_loans(
    scores: pd.DataFrame,
    households: pd.DataFrame,
    targets: Targets,
    shape: Shape,
    mortgage_rate: float,
) -> pd.DataFrame:
    mortgagor = scores["mortgagor"]
    mortgages = _mortgages(scores[mortgagor], households[mortgagor], targets, shape, mortgage_rate)
    return pd.concat([mortgages, _consumer_loans(scores, households, targets, shape)])


def _mortgages(
    scores: pd.DataFrame,
    households: pd.DataFrame,
    targets: Targets,
    shape: Shape,
    typical_rate: float,
) -> pd.DataFrame:
    # Given the house, a higher income carries more debt. Given income, a dearer house has less.
    on_house, on_income = -0.4 + shape.ltv_house_link, shape.ltv_income_link
    leverage = scores["ltv"] + on_house * scores["house"] + on_income * scores["income"]
    leverage /= np.sqrt(1 + on_house**2 + on_income**2)
    median = targets.figures["ltv"] * np.exp(shape.ltv_level)
    ltv = median * np.where(
        leverage > 0,
        1 + 0.9 * np.exp(shape.ltv_upper_spread) * leverage,
        np.exp(0.9 * np.exp(shape.ltv_lower_spread) * leverage),
    )
    balance = (households["house_value"] * np.minimum(ltv, _HIGHEST_LTV)).round(2)

    # High leverage goes with a young loan that has long to run.
    term_score = blend(leverage, scores["term"], linked(0.7, shape.term_ltv_link))
    term = 180 * np.exp(shape.term_level + np.where(term_score > 0, 0.35, 0.6) * term_score)
    term = np.clip(term, 12, _LONGEST_TERM - 24).round()
    youth = chance(blend(leverage, scores["loan_age"], 0.7))
    age = np.minimum(110 * (-np.log(youth)) ** 0.7, _LONGEST_TERM - term)
    age = np.floor(np.minimum(age, 12 * (households["age"] - 20)))

    rate = (typical_rate * np.exp(0.3 * scores["rate"])).round(4)
    interest_only = chance(scores["amortisation"]) < targets.interest_only_share
    payment = np.where(interest_only, balance * rate / 12, annuity_payment(balance, rate, term))
    original = np.where(interest_only, balance, annuity_balance(payment, rate, term + age))
    years = age / 12
    price_change = _HOUSE_PRICE_GROWTH * years + 0.08 * np.sqrt(years) * scores["purchase_price"]
    # Few borrow more than the price. Where it looks so, the house has lost value since.
    most_ltv = 0.8 + 0.25 * chance(scores["purchase_price"])
    price = np.maximum(households["house_value"] / np.exp(price_change), original / most_ltv)

    kind = chance(scores["rate_type"]) / targets.adjustable_share
    hybrid = kind < _HYBRID_SHARE_OF_ADJUSTABLE
    first_home = households["age"] - years < 35
    return pd.DataFrame(
        {
            "household_id": households["household_id"],
            "loan_id": 1,
            "kind": "mortgage",
            "balance": balance,
            "rate": rate,
            "rate_type": np.select([hybrid, kind < 1], ["hybrid", "adjustable"], "fixed"),
            "months_remaining": term,
            "payment": payment.round(2),
            "amortisation": np.where(interest_only, "interest_only", "annuity"),
            "months_to_reset": np.floor(60 * chance(scores["reset"])).where(hybrid),
            "age_months": age,
            "original_balance": original.round(2),
            "original_value": price.round(2),
            "original_income": (households["income"] / np.exp(_INCOME_GROWTH * years)).round(2),
            "buyer_type": np.where(first_home, "first_time", "subsequent"),
        }
    )


def _consumer_loans(
    scores: pd.DataFrame, households: pd.DataFrame, targets: Targets, shape: Shape
) -> pd.DataFrame:
    mortgagor = scores["mortgagor"]
    need = (
        scores["has_consumer_debt"]
        + (0.4 + shape.consumer_debt_shift) * mortgagor
        - (0.2 + shape.consumer_debt_assets_link) * households["assets_score"]
        - 0.6 * (households["age"] >= 65)
    )
    balance = targets.consumer_debt * np.exp(
        shape.consumer_debt_level
        + (0.3 + shape.consumer_debt_of_mortgagors_level) * mortgagor
        + 0.4 * households["income_score"]
        + 1.1 * scores["consumer_debt"]
    )
    # No lender gives more than a year and a half's income unsecured.
    balance = np.minimum(balance, 18 * households["income"]).round(2)
    term = np.clip(_CONSUMER_MONTHS * np.sqrt(balance / households["income"] / 6), 12, 120).round()
    loans = pd.DataFrame(
        {
            "household_id": households["household_id"],
            "loan_id": 2,
            "kind": "consumer",
            "balance": balance,
            "rate": _CONSUMER_RATE,
            "rate_type": "fixed",
            "months_remaining": term,
            "payment": annuity_payment(balance, np.full(len(term), _CONSUMER_RATE), term).round(2),
            "amortisation": "annuity",
        }
    )
    return loans[ranks(need) > 1 - targets.consumer_debt_share]
