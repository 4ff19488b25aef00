"""Parse several columns of a user's table at once, and a month that a user names."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ibsim.errors import InputError, Problem
from ibsim.tables.columns import Column, parse_column
from ibsim.tables.dates import month_of
from ibsim.tables.read import Table


def parse_columns(table: Table, columns: Sequence[Column]) -> pd.DataFrame:
    """An optional column that the table lacks is empty. Raises with all that is wrong."""
    values, problems = {}, []
    for column in columns:
        if column.name in table.frame:
            values[column.name], found = parse_column(table, column)
            problems += found
        elif column.required:
            remedy = f"Add it ({column.description})"
            problems.append(Problem(table.name, f"column {column.name} is missing", remedy))
        else:
            values[column.name] = pd.Series(np.nan, table.frame.index)
    if problems:
        raise InputError(*problems)
    return pd.DataFrame(values)


def month_named(given: object, place: str) -> int | None:
    return None if given is None else month_of(given, place)
