"""Weighted totals and medians: the figures that an economist checks first."""

import numpy as np
import pandas as pd

from ibsim.arrays import Flags, Floats
from ibsim.errors import Notes
from ibsim.population.sample import Sample
from ibsim.population.terms import loan_terms


def weighted_quantile(values: Floats, weights: Floats, share: float = 0.5) -> float:
    """The lowest value with at least this share of the weight at or below it."""
    if not weights.sum() > 0:
        return float("nan")
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))


def totals(sample: Sample) -> pd.Series:
    weight, loan_weight = sample.weights(), sample.weights("loans")
    balance = sample.values("loans", "balance")
    mortgage = sample.is_mortgage()
    status, member_weight = sample.column("members", "status"), sample.weights("members")
    figures = {
        "households": weight.sum(),
        "households_with_mortgage": weight[
            sample.per_household("loans", balance * mortgage) > 0
        ].sum(),
        "members": member_weight.sum(),
        "employed": member_weight[status == "employed"].sum(),
        "unemployed": member_weight[status == "unemployed"].sum(),
        "annual_income": 12 * weight @ sample.gross_income(),
        "house_value": weight @ sample.values("households", "house_value"),
        "deposits": weight @ sample.values("households", "deposits"),
        "financial_assets": weight @ sample.financial_assets(),
        "mortgage_debt": loan_weight @ (balance * mortgage),
        "consumer_debt": loan_weight @ (balance * ~mortgage),
    }
    return pd.Series(figures, name="weighted total", dtype="float64")


ABLE_TO_SAVE = 0.05
"""A household can save if more than this share of its net income is left after all expenses."""


def survey_figures(sample: Sample, income_tax: float | None) -> pd.Series:
    """The figures that the HFCS publishes: medians unless named otherwise, ratios as fractions."""

    def own(name: str) -> Floats:
        return sample.values("households", name)

    def of_loans(values: Floats, which: Flags | bool = True) -> Floats:
        return sample.per_household("loans", np.where(which, values, 0))

    def quantile(
        values: Floats, among: Flags, over: Floats | None = None, at: float = 0.5
    ) -> float:
        if over is not None:
            among = among & (over > 0)
            values = values / np.where(among, over, 1)
        return weighted_quantile(values[among], weight[among], at)

    weight, income, house = sample.weights(), 12 * sample.gross_income(), own("house_value")
    balance, payment = sample.values("loans", "balance"), loan_terms(sample, Notes()).first_payment
    mortgage, on_home = sample.is_mortgage(), sample.is_on_home()
    home_loan, debt = of_loans(balance, on_home), of_loans(balance)
    mortgagor, everyone = home_loan > 0, np.ones(len(weight), dtype=bool)
    service = 12 * of_loans(payment, mortgage)
    liquid = own("deposits") + own("bonds") + own("stocks") - of_loans(balance, ~mortgage)
    net_income = sample.net_income(np.nan if income_tax is None else income_tax)
    left = net_income - own("living_expenses") - own("rent") - of_loans(payment)
    able_to_save = np.where(np.isnan(left), np.nan, left > ABLE_TO_SAVE * net_income)
    return pd.Series(
        {
            "owner_share": np.average(house > 0, weights=weight),
            "mortgagor_share": np.average(mortgagor, weights=weight),
            "income": quantile(income, everyone),
            "income_of_mortgagors": quantile(income, mortgagor),
            "house_value": quantile(house, house > 0),
            "mortgage": quantile(home_loan, mortgagor),
            "mortgage_payment": quantile(of_loans(payment, on_home), mortgagor),
            "ltv": quantile(home_loan, mortgagor, house),
            "dsti": quantile(service, service > 0, income),
            "dti_of_indebted": quantile(debt, debt > 0, income),
            "dti_of_mortgagors": quantile(debt, mortgagor, income),
            "deposits": quantile(own("deposits"), own("deposits") > 0),
            "financial_assets_of_mortgagors": quantile(sample.financial_assets(), mortgagor),
            "net_liquid_to_income": quantile(liquid, everyone, income),
            "ltv_p90": quantile(home_loan, mortgagor, house, at=0.9),
            "dsti_p90": quantile(service, service > 0, income, at=0.9),
            "able_to_save_share": np.average(able_to_save, weights=weight),
        },
        dtype="float64",
    )
