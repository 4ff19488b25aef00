"""Describe a column once; parse and check its cells by that description."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_float_dtype, is_numeric_dtype

from ibsim.errors import Problem
from ibsim.tables.read import Table, plain_name

Kind = Literal["id", "number", "fraction", "integer", "boolean", "category", "text"]
Parsed = tuple[pd.Series, list[Problem]]

MISSING = ("", "NA", "N/A", "NaN", "nan", "null", "NULL", ".")
TRUE, FALSE = ("true", "yes", "1", "1.0"), ("false", "no", "0", "0.0")
_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    description: str
    unit: str = ""
    required: bool = False
    default: float | str | None = None
    """What an empty cell stands for, where that is a constant."""
    fallback: str = ""
    """What an empty cell stands for, in words, where that is no constant."""
    minimum: float = -math.inf
    maximum: float = math.inf
    choices: tuple[str, ...] = ()


def parse_column(table: Table, column: Column) -> Parsed:
    """A column's values, missing where a cell is empty or wrong, and all that is wrong.

    Ids, text and categories come back as text. The rest, booleans included, are float64.
    """
    cells = table.frame[column.name]
    match column.kind:
        case "id":
            values, problems = _ids(table, column.name)
        case "text":
            values, problems = _text(cells), []
        case "category":
            values, problems = _words(table, column.name, {c: c for c in column.choices})
        case "boolean":
            meanings = dict.fromkeys(TRUE, 1.0) | dict.fromkeys(FALSE, 0.0)
            values, problems = _words(table, column.name, meanings)
            values = values.astype("float64")
        case _:
            values, problems = _numbers(table, column)
            problems += _out_of_range(table, column, values)
    if column.required:
        empty = values.isna() & is_empty(table, column.name)
        problems += table.blame(column.name, empty, "is not allowed here", "Fill in a value")
    return values, problems


def is_empty(table: Table, name: str) -> pd.Series:
    """True where a cell holds nothing at all. One that holds rubbish has its own message."""
    if name not in table.frame:
        return pd.Series(True, index=table.frame.index)
    cells = table.frame[name]
    return cells.isna() if is_numeric_dtype(cells) else _text(cells, MISSING).isna()


def _text(cells: pd.Series, missing: tuple[str, ...] = ()) -> pd.Series:
    text = cells.astype("str").str.strip()
    return text.mask(text.isin(["", *missing]))


def _ids(table: Table, name: str) -> Parsed:
    cells = table.frame[name]
    if not is_float_dtype(cells):
        return _text(cells), []
    cells = cells.astype("float64")
    inexact = cells.notna() & ((cells % 1 != 0) | (cells.abs() > 2**53))
    problems = table.blame(name, inexact, "is not an exact id", "Store ids as integers or text")
    return _text(cells.mask(inexact).astype("Int64")), problems


def _words(table: Table, name: str, meanings: Mapping[str, object]) -> Parsed:
    text = _text(table.frame[name], MISSING)
    values = text.map({word: meanings.get(plain_name(word)) for word in text.dropna().unique()})
    choices = ", ".join(word for word in meanings if "." not in word)
    unknown = text.notna() & values.isna()
    return values, table.blame(name, unknown, "is not a known value", f"Use one of {choices}")


def _numbers(table: Table, column: Column) -> Parsed:
    cells = table.frame[column.name]
    if is_numeric_dtype(cells) and not is_bool_dtype(cells):
        values = pd.Series(cells.to_numpy("float64", na_value=np.nan), index=cells.index)
        wrong = np.isinf(values)
    else:
        text = _text(cells, MISSING)
        if column.kind == "fraction":
            # Shifting the exponent makes 3.5% the very same number as 0.035.
            text = text.str.replace(r"\s*%$", "e-2", regex=True)
        values = text.where(text.str.fullmatch(_NUMBER)).astype("float64")
        wrong = text.notna() & ~np.isfinite(values)
    remedy = "Write a plain number such as 1234.5, with a decimal point and no separators or units"
    return values.mask(wrong), table.blame(column.name, wrong, "is not a number", remedy)


def _out_of_range(table: Table, column: Column, values: pd.Series) -> list[Problem]:
    low, high = values < column.minimum, values > column.maximum
    problems = []
    for wrong, fault in (low, f"below {column.minimum:g}"), (high, f"above {column.maximum:g}"):
        if not wrong.any():
            continue
        first = values[wrong].iloc[0]
        if column.kind == "fraction" and column.minimum <= first / 100 <= column.maximum:
            remedy = f"This column holds fractions: write {first / 100:g} for {first:g}%"
        else:
            remedy = f"Correct it: the column holds {column.unit or 'a number'}"
        problems += table.blame(column.name, wrong, f"is {fault}", remedy)
    if column.kind == "integer":
        broken = values % 1 > 0
        problems += table.blame(column.name, broken, "is not a whole number", "Round it")
    return problems
