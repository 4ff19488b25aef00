"""A user's table, which remembers where each cell came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from ibsim.errors import Notes, Problem
from ibsim.tables.dialect import Dialect

Mark = Literal["point", "comma"]
Parsed = tuple[pd.Series, list[Problem]]
MISSING = ("", "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL", "<NA>", ".")
_EXAMPLES = 3
_LONGEST_SHOWN = 60


@dataclass(frozen=True)
class Table:
    """A table as it was saved. The frame's index is the row number that the user sees."""

    name: str
    frame: pd.DataFrame
    sha256: str
    spelling: dict[str, str]
    """Each column's name as the user wrote it, by its name in ``frame``."""
    dialect: Dialect = field(default_factory=Dialect)
    usual_mark: Mark | None = "point"
    """The decimal mark that the format implies, as commas between cells imply points."""
    labels: Mapping[str, Mapping[float, str]] = field(default_factory=dict)
    """What Stata's codes stand for, by column."""
    notes: Notes = field(default_factory=Notes)
    """What was left out or decided in reading it. Parsing a column may add to them."""

    def blame(self, column: str, wrong: pd.Series, fault: str, remedy: str) -> list[Problem]:
        """One problem for all the cells of a column that are ``wrong``, or none."""
        rows = wrong.index[wrong.to_numpy(dtype=bool, na_value=False)]
        if rows.empty:
            return []
        shown = [self._cell(column, row) for row in rows[:_EXAMPLES]]
        if len(rows) > 1:
            others = [f"row {r} ({v})" for r, v in zip(rows[1:], shown[1:], strict=False)]
            if len(rows) > _EXAMPLES:
                others.append(f"{len(rows) - _EXAMPLES:,} more")
            fault += f"; likewise {', '.join(others)}"
        place = f"{self.name}, row {rows[0]}, column {self.spelling.get(column, column)}"
        return [Problem(place, f"{shown[0]} {fault}", remedy)]

    def _cell(self, column: str, row: int) -> str:
        value = self.frame[column].loc[row] if column in self.frame else None
        if pd.api.types.is_scalar(value) and (pd.isna(value) or value == ""):
            return "an empty cell"
        return quoted(str(value))


def quoted(text: str) -> str:
    shown = "".join(c if c.isprintable() or c == "\xa0" else " " for c in text[:_LONGEST_SHOWN])
    return f"'{shown}{'...' * (len(text) > _LONGEST_SHOWN)}'"


def as_text(cells: pd.Series, missing: tuple[str, ...] = ()) -> pd.Series:
    """Without the space around it, and missing where that leaves nothing."""
    text = cells.astype("str").str.strip()
    return text.mask(text.isin(["", *missing]))
