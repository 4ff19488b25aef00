"""Dates of a time series: months, quarters or years, evenly spaced."""

import re
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from ibsim.errors import InputError, refusal
from ibsim.tables.read import Table

_FORMS = (
    (12, re.compile(r"(?P<year>\d{4})(?:\.0)?")),
    (3, re.compile(r"(?P<year>\d{4})[ :\-]?Q(?P<part>[1-4])")),
    (3, re.compile(r"Q(?P<part>[1-4])[ \-/]?(?P<year>\d{4})")),
    (1, re.compile(r"(?P<year>\d{4})[\-M](?P<part>1[0-2]|0?[1-9])(?:-\d\d(?:[ T][\d:]+)?)?")),
)


@dataclass(frozen=True)
class Calendar:
    """``first`` counts months from January of year 0 to the last month of the first period."""

    first: int
    step: int
    periods: int

    @property
    def last(self) -> int:
        return self.first + self.step * (self.periods - 1)

    def label(self, month: int) -> str:
        year, within = divmod(month, 12)
        forms = {12: f"{year}", 3: f"{year}Q{within // 3 + 1}"}
        return forms.get(self.step, f"{year}-{within + 1:02}")


def read_calendar(table: Table, column: str = "date") -> Calendar:
    """The calendar of a table's rows, which must run in order and without a gap."""
    if column not in table.frame:
        raise refusal(table.name, f"there is no column {column}", "Add one, such as 2026Q1")
    if table.frame.empty:
        raise refusal(table.name, "there are no rows", "Add a row for each period")
    dates = [_parse(str(cell)) for cell in table.frame[column]]
    unreadable = pd.Series([date is None for date in dates], index=table.frame.index)
    remedy = "Write a year (2026), a quarter (2026Q1) or a month (2026-03)"
    if problems := table.blame(column, unreadable, "is not a date", remedy):
        raise InputError(*problems)
    months, lengths = zip(*filter(None, dates), strict=True)
    step = lengths[-1]
    if step == 1:  # days or months may stand for the quarters or years that they fall in
        apart = {month - months[0] for month in months[1:]}
        step = next((s for s in (12, 3) if apart and not any(gap % s for gap in apart)), 1)
    if step > lengths[-1] and months[0] % step == 0:  # named by their first month
        months = tuple(month + step - 1 for month in months)
    calendar = Calendar(months[0], step, len(months))
    for row, (before, month) in zip(table.frame.index[1:], pairwise(months), strict=True):
        if month != before + step:
            expected = calendar.label(before + step)
            gap = month > before + step
            raise refusal(
                f"{table.name}, row {row}, column {table.spelling[column]}",
                f"'{table.frame[column].loc[row]}' comes where {expected} should"
                + (", which leaves a gap" if gap else ""),
                f"Add a row for {expected}" if gap else "List each period once, oldest first",
            )
    return calendar


def _parse(text: str) -> tuple[int, int] | None:
    """The period's last month, and its length in months."""
    for length, form in _FORMS:
        if found := form.fullmatch(text.strip().upper()):
            part = int(found.groupdict().get("part", 1))
            return 12 * int(found["year"]) + part * length - 1, length
    return None
