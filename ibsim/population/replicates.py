"""A survey's replicate weights, and the variance that they and its implicates give."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ibsim.arrays import Floats
from ibsim.errors import InputError, Notes, Problem
from ibsim.tables.columns import Column, parse_column
from ibsim.tables.table import Table

REPLICATES = "replicate_weights"
_ID = Column("household_id", "id", "The household", required=True)


def replicate_weights(table: Table, households: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """``household_id`` and a column per replicate, in the order of the households."""
    names = [name for name in table.frame if name != _ID.name]
    if _ID.name not in table.frame or "implicate" in names or len(names) < 2:
        remedy = "Give it a row per household, with household_id and a column per replicate"
        raise InputError(Problem(table.name, "this is not a table of replicate weights", remedy))
    ids, problems = parse_column(table, _ID)
    problems += table.blame(_ID.name, ids.duplicated(), "is a duplicate", "Remove the row")
    weights = {}
    for name in names:
        weights[name], found = parse_column(table, Column(name, "number", "", minimum=0))
        problems += found
    wanted = households[_ID.name].drop_duplicates()
    if len(absent := wanted[~wanted.astype("str").isin(ids)]):
        fault = f"{len(absent):,} households have no row, such as {absent.iloc[0]}"
        problems.append(Problem(table.name, fault, "Add them, or remove this table"))
    if problems:
        raise InputError(*problems[:10])
    frame = pd.DataFrame(weights).set_axis(ids).loc[wanted.astype("str")].reset_index(drop=True)
    notes.include(table.notes)
    if others := len(ids) - len(wanted):
        notes.assume(f"Rows of replicate weights whose household is not here: {others:,}.")
    if empty := int(np.isnan(frame.to_numpy()).sum()):
        notes.assume(f"Empty replicate weights, read as 0 (not drawn): {empty:,}.")
    return pd.concat([wanted.reset_index(drop=True), frame.fillna(0)], axis=1)


def replicate_variance(estimates: Floats, whole: Floats, method: str = "bootstrap") -> Floats:
    """The sampling variance, from an estimate under each replicate (axis 0) and under none."""
    count = len(estimates)
    if method == "jackknife":
        return (count - 1) / count * ((estimates - whole) ** 2).sum(axis=0)
    return estimates.var(axis=0, ddof=1)


class Combined(NamedTuple):
    estimate: Floats
    within: Floats
    """The variance from sampling."""
    between: Floats
    """The variance from imputation. The two add up to the total."""


def rubin(estimates: Floats, variances: Floats) -> Combined:
    """Rubin's rules, for an estimate and its sampling variance from each implicate (axis 0)."""
    count = len(estimates)
    spread = estimates.var(axis=0, ddof=1) if count > 1 else np.zeros_like(estimates[0])
    return Combined(estimates.mean(axis=0), variances.mean(axis=0), (1 + 1 / count) * spread)
