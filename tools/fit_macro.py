"""Rebuild the shipped macro models, with the code of `ibsim fit svar`.

    python tools/fit_macro.py DATA

DATA holds macro/eu_quarterly.csv and macro/us_quarterly.csv: levels, with rates in percent.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ibsim.errors import Notes
from ibsim.macro.fitting.estimation import pool
from ibsim.macro.fitting.fit import POOLED, Fit, fit_model
from ibsim.macro.fitting.settings import settle
from ibsim.macro.forecast import bootstrap
from ibsim.macro.svar import ORDER, Svar, fit_path

SOURCES = {"EU": "Eurostat, BIS, OECD and ECB", "US": "Federal Reserve, BIS and FRED-QD"}
# Samples end where the shipped scenarios start, so that recent growth is that of the year before.
ENDS = {"EU": "2024Q4", "US": "2025Q4"}
# The pooled model weighs as 100 quarters. compare_shrinkage.py shows why.
SHRINKAGE = {"EU": {"prior": POOLED, "tightness": 0.1}, "US": {"prior": "minnesota"}}
SPECIAL = {
    "HU": {"start": "2001Q1"},  # rates of 15% to 30% before that are a disinflation, not a cycle
    "IE": {"exclude": "2015Q1"},  # credit jumps 39 log points
    "LT": {"start": "2004Q2"},  # loans to households start from almost nothing
}


def read_panel(data: Path) -> dict[str, pd.DataFrame]:
    panel = pd.concat(pd.read_csv(data / f"macro/{area}_quarterly.csv") for area in ("eu", "us"))
    panel = panel.rename(columns={"compensation": "wages", "quarter": "date"})
    return {code: rows.set_index("date").sort_index() for code, rows in panel.groupby("country")}


def with_proxies(country: str, panel: dict[str, pd.DataFrame]) -> tuple[pd.DataFrame, list[str]]:
    """A country's six series, and a line on each stand-in."""
    own, proxies = panel[country].copy(), []
    if own["credit"].isna().all():
        own["credit"] = own["household_loans_pct_gdp"] * own["nominal_gdp"].rolling(4).sum()
        proxies.append("credit is loans to households")
    if own["stock_prices"].isna().all():
        others = pd.DataFrame({c: t["stock_prices"] for c, t in panel.items() if c != "US"})
        own["stock_prices"] = np.exp(np.log(others).diff().mean(axis=1).cumsum())
        proxies.append("share prices grow as the other EU countries' do on average")
    if country in ("CY", "HR", "MT"):
        proxies.append(
            f"the short rate before {own['short_rate'].first_valid_index()} is the euro's"
        )
        own["short_rate"] = own["short_rate"].fillna(panel["DE"]["short_rate"].loc["1999Q1":])
    if country == "HU":
        known = own["short_rate"].count()
        own["short_rate"] = own["short_rate"].interpolate(limit_area="inside")
        proxies.append(f"{own['short_rate'].count() - known} missing short rates are interpolated")
    return own[list(ORDER)], proxies


def fit_country(country: str, panel: dict[str, pd.DataFrame], shrunk: bool) -> Fit:
    levels, proxies = with_proxies(country, panel)
    area = "US" if country == "US" else "EU"
    source = SOURCES[area] + (f". Proxies: {'; '.join(proxies)}" if proxies else "")
    settings = {"data": levels, "country": country, "source": source, "end": ENDS[area]}
    settings |= {"lags": 1} | (SHRINKAGE[area] if shrunk else {"prior": "ols"})
    settings |= SPECIAL.get(country, {})
    return fit_model(settle(None, settings), Notes())


def pooled_model(alone: list[Fit]) -> Svar:
    common = pool([fit.data for fit in alone])
    # Share prices follow only their own lag. Otherwise the crashes of 2001 and 2008, which came
    # after high rates, would have every baseline that starts from such a rate predict another.
    shares = ORDER.index("stock_prices")
    common.coefficients[1:, shares] *= np.eye(len(ORDER))[shares]
    return replace(
        alone[0].svar,
        **dict(zip(common._fields[:3], common, strict=False)),
        recent_growth=dict.fromkeys(alone[0].svar.recent_growth, 0.0),
        description=f"Common slopes of {len(alone)} EU countries on "
        f"{sum(len(fit.data) for fit in alone)} quarters, for use as a prior",
        signs=(),
        country=None,
    )


def main(data: Path) -> None:
    panel = read_panel(data)
    pooled = pooled_model(
        [fit_country(code, panel, shrunk=False) for code in panel if code != "US"]
    )
    fit_path(POOLED).write_text(pooled.to_json(), encoding="utf-8", newline="\n")
    for country in panel:
        svar = fit_country(country, panel, shrunk=True).svar
        fit_path(country).write_text(svar.to_json(), encoding="utf-8", newline="\n")
        print(country, f"{bootstrap(svar, 5000, 0).rejected_share:.0%} rejected.", svar.description)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
