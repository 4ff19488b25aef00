"""Figures as a reader would say them."""

import math

import pandas as pd

_SCALES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k"))


def percent(value: float, places: int = 2, sign: str = "") -> str:
    return "" if pd.isna(value) else f"{value:{sign}z.{places}%}"


def rate(value: float) -> str:
    """In a sentence: to a tenth of a percent, or finer if it would otherwise vanish."""
    return percent(value, 1 if abs(value) >= 0.01 or value == 0 else 2 if abs(value) >= 1e-4 else 3)


def with_error(value: float, error: float, places: int = 2) -> str:
    if pd.isna(value) or pd.isna(error):
        return percent(value, places)
    return f"{percent(value, places)} ± {100 * error:.{places}f}"


def amount(value: float, currency: str | None = None) -> str:
    if pd.isna(value):
        return ""
    scale, unit = next(((s, u) for s, u in _SCALES if abs(value) >= s), (1, ""))
    places = max(2 - int(math.log10(max(abs(value) / scale, 1))), 0) if value else 0
    return " ".join(filter(None, (currency, f"{value / scale:z,.{places}f}", unit)))


def label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def span(months: int) -> str:
    count, unit = (months, "month") if months % 12 else (months // 12, "year")
    return f"{count} {unit}{'s' * (count > 1)}"


def withholding(min_households: int) -> str:
    if min_households <= 1:
        return "No cohort is withheld, however few households it has."
    return (
        f"A cohort with fewer than {min_households} sampled households is withheld, and so are as "
        "many others as it takes to keep the totals from giving it away."
    )
