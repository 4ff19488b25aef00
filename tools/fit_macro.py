"""Rebuild the shipped macro models.

    python tools/fit_macro.py DATA

DATA holds macro/eu_quarterly.csv and macro/us_quarterly.csv: levels, with rates in percent.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from ibsim.macro.forecast import bootstrap
from ibsim.macro.svar import LEVELS, ORDER, Svar, estimate, fit_path, largest_root

COUNTRIES = ("AT", "BE", "DE", "FR", "IE", "IT", "LU", "NL", "PL", "PT", "US")
PANDEMIC = slice("2020Q1", "2021Q4")
BREAKS = {"IE": ["2015Q1"]}  # credit jumps 39 log points
TIGHTNESS = 0.2  # at 100 quarters or more; a shorter sample is shrunk harder
MOST_ROOT = 0.995
SOURCES = {"EU": "Eurostat, BIS, OECD and ECB", "US": "Federal Reserve, BIS and FRED-QD"}


def fit(country: str, levels: pd.DataFrame) -> Svar:
    growing = [name for name in ORDER if name not in LEVELS]
    series = pd.concat([levels[list(LEVELS)] / 100, np.log(levels[growing]).diff()], axis=1)
    start = "2025Q4" if country == "US" else "2024Q4"  # of the shipped scenarios
    recent = {name: series.loc[:start, name].dropna().iloc[-4:].mean() for name in growing}

    series.loc[PANDEMIC] = np.nan
    series.loc[BREAKS.get(country, [])] = np.nan
    series = series.where(series.notna().all(axis=1), axis=0)
    house = series["house_prices"]
    series["house_prices"] += house.mean() - house.groupby(series.index.str[-1]).transform("mean")

    used = series.dropna().index
    tightness = TIGHTNESS * min(1, len(used) / 100) ** 3
    while largest_root((arrays := estimate(series, 1, tightness))[0]) > MOST_ROOT:
        tightness *= 0.8
    description = (
        f"VAR(1) on {len(used)} quarters of {used[0]}-{used[-1]}, without 2020-2021"
        f"{''.join(f' and {quarter}' for quarter in BREAKS.get(country, []))}; house prices less "
        f"their seasonal means; shrunk with tightness {tightness:.3f}; largest root "
        f"{largest_root(arrays[0]):.3f}. Data: {SOURCES.get(country, SOURCES['EU'])}"
    )
    return Svar(*arrays, recent, description)


def main(data: Path) -> None:
    panel = pd.concat(pd.read_csv(data / f"macro/{area}_quarterly.csv") for area in ("eu", "us"))
    panel = panel.rename(columns={"compensation": "wages"}).set_index(["country", "quarter"])
    for country in COUNTRIES:
        svar = fit(country, panel.sort_index().loc[country])
        svar.save(fit_path(country))
        print(country, f"{bootstrap(svar, 5000, 0).rejected_share:.0%} rejected.", svar.description)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
