"""Rebuild the shipped scenarios' tables.

    python tools/build_scenarios.py DATA

DATA holds the Fed's files of 2026 in fed/2026, and eba/eba2025_scenario_extract.csv.
"""

import sys
from pathlib import Path

import pandas as pd

from ibsim.errors import Notes
from ibsim.macro.library import shipped
from ibsim.macro.scenario_files import read_history, scenario_from
from ibsim.tables.read import read_table

SCENARIOS = Path(__file__).parents[1] / "scenarios"


def fed(folder: Path, name: str) -> pd.DataFrame:
    history = read_history(folder / "2026_Final_Historic_Domestic.csv", "US", Notes())
    table = read_table(folder / f"2026_Final_Supervisory_{name}_Domestic.csv")
    scenario = scenario_from(table, "US", history, Notes())
    calendar = scenario.calendar
    dates = [calendar.label(month) for month in range(calendar.first, calendar.last + 1, 3)]
    return scenario.values.set_axis(pd.Index(dates, name="date"))


def eba(extract: pd.DataFrame, name: str, country: str) -> pd.DataFrame:
    def path(variable: str, key: str, start: str = "") -> pd.Series:
        rows = extract[(extract["variable"] == variable) & (extract["key"] == key)]
        rows = rows[rows["scenario"].isin([name, start]) & rows["tenor"].fillna("3M").eq("3M")]
        return rows.set_index("year")["value"].sort_index() / 100

    def index(changes: pd.Series) -> pd.Series:
        return 100 * pd.concat([pd.Series({2024: 1.0}), changes]) if len(changes) else changes

    # Rates start from their last value of 2024, not from that year's average.
    short = path("swap_rate", "EUR", "starting_point")
    long = path("long_term_rate", country, "starting_point")
    if country == "PL":
        short += long[2024] - short[2024]
    columns = {
        "unemployment_rate": path("unemployment_rate", country, "historical"),
        "short_rate": short,
        "long_rate": long,
        "house_prices": index((1 + path("residential_property_prices", country)).cumprod()),
        "stock_prices": index(1 + path("stock_prices", "European Union")),
    }
    return pd.DataFrame(columns).dropna(axis=1, how="all").round(6).rename_axis("date")


def main(data: Path) -> None:
    for name in ("Baseline", "Severely_Adverse"):
        stem = name.lower().replace("_", "-")
        fed(data / "fed/2026", name).to_csv(SCENARIOS / f"fed-2026-{stem}.csv")
    extract = pd.read_csv(data / "eba/eba2025_scenario_extract.csv")
    for name in ("baseline", "adverse"):
        tables = {c: eba(extract, name, c) for c in shipped()[f"eba-2025-{name}"]["countries"]}
        pd.concat(tables, names=["country"]).to_csv(SCENARIOS / f"eba-2025-{name}.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
