"""Each country's shares of adjustable-rate mortgages and of hand-to-mouth households."""

import tomllib
from pathlib import Path

import pandas as pd

from ibsim.errors import InputError, Notes
from ibsim.macro.projections.regressions import SHARES
from ibsim.tables.columns import Column, parse_columns
from ibsim.tables.dialect import Dialect
from ibsim.tables.read import Source, read_table

_COLUMNS = (
    Column("country", "text", "", required=True),
    *(
        Column(name, "fraction", "", "a share", name != "joint_share", minimum=0, maximum=1)
        for name in SHARES
    ),
)


def shipped_shares(notes: Notes) -> pd.DataFrame:
    entries = tomllib.loads(Path(__file__).with_name("shares.toml").read_text(encoding="utf-8"))
    for name, entry in entries.items():
        notes.assume(f"{name} is approximate: {entry['source']}.")
    return _completed(pd.DataFrame({n: e["by_country"] for n, e in entries.items()}), notes)


def read_shares(source: Source, dialect: Dialect, notes: Notes) -> pd.DataFrame:
    table = read_table(source, "shares", dialect, [column.name for column in _COLUMNS])
    shares = parse_columns(table, _COLUMNS)
    notes.include(table.notes)
    countries = shares.pop("country").str.upper()
    twice = countries.duplicated()
    if problems := table.blame("country", twice, "is there twice", "List each country once"):
        raise InputError(*problems)
    return _completed(shares.set_index(countries), notes)


def _completed(shares: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The joint share is that of households who live from hand to mouth and have such a loan."""
    shares = shares.reindex(columns=list(SHARES))
    if shares["joint_share"].isna().any():
        notes.assume("joint_share is the product of the two shares, for want of the true one.")
        shares["joint_share"] = shares["adjustable_share"] * shares["hand_to_mouth_share"]
    return shares
