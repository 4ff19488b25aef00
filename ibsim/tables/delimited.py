"""Split text into a grid of cells, by whichever delimiter it uses."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from ibsim.errors import refusal
from ibsim.tables.grid import Grid, check_cells, is_figure, known_names

_DELIMITERS = "\t|;,"
"""Commas come last, as they are also found inside numbers."""
_SAMPLE_CHARACTERS, _SAMPLE_ROWS = 2**21, 200
_MOST_ODD_ROWS = 10_000


def split(text: str, place: object, expect: Collection[str]) -> tuple[Grid, str]:
    """The cells, and the delimiter. Rows are numbered as a spreadsheet would show them."""
    declared = re.match(r'"?sep=(.)"?(?=[\r\n])', text)
    text = text[declared.end() :] if declared else text
    delimiter, width = _layout(text, declared[1] if declared else _DELIMITERS, expect)
    odd: dict[int, list[str]] = {}

    def set_aside(row: Any) -> str:
        odd[row.number] = next(iter(_rows(row.text, delimiter)), [])
        return "skip" if len(odd) < _MOST_ODD_ROWS else "error"

    check_cells(place, width * (text.count("\n") or text.count("\r")))
    names = [str(number) for number in range(width)]
    try:
        regular = pa.csv.read_csv(
            pa.py_buffer(f"{text}\n".encode()),
            pa.csv.ReadOptions(use_threads=False, column_names=names, block_size=2**24),
            pa.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).to_pandas()
    except pa.ArrowInvalid as error:
        where = f"{place}, row {max(odd)}" if odd else place
        remedy = "Give every row as many cells as the header, and close every quotation mark"
        raise refusal(where, "the rows cannot be told apart", remedy) from error
    regular.index = np.setdiff1d(np.arange(1, len(regular) + len(odd) + 1), [*odd])
    regular.columns = range(width)
    if '"' in text:
        _refuse_swallowed_rows(regular, delimiter, place)
    if odd:
        widest = max(map(len, odd.values()))
        check_cells(place, (len(regular) + len(odd)) * widest)
        others = pd.DataFrame(
            [[*row, *[""] * (widest - len(row))] for row in odd.values()], [*odd], dtype="str"
        )
        regular = pd.concat([regular, others]).sort_index().astype("str").fillna("")
    lengths = pd.Series([*map(len, odd.values())], [*odd], int).reindex(
        regular.index, fill_value=width
    )
    return Grid(regular, lengths), delimiter


def _rows(text: str, delimiter: str) -> Iterable[list[str]]:
    try:
        yield from csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    except csv.Error:  # a cell too long to be real: the delimiter is another, or a quote is open
        yield [text[:100]]


def _layout(text: str, delimiters: str, expect: Collection[str]) -> tuple[str, int]:
    """The delimiter that cuts most rows to one width, the first of them into names."""
    shapes = {}
    for delimiter in delimiters:
        rows = islice(filter(None, _rows(text[:_SAMPLE_CHARACTERS], delimiter)), _SAMPLE_ROWS)
        if cut := [row for row in rows if len(row) > 1]:
            width, count = Counter(map(len, reversed(cut))).most_common(1)[0]
            first = next(row for row in cut if len(row) == width)
            pieces = re.split(f"[{_DELIMITERS}]", ",".join(first))
            known = max(known_names(row, expect) for row in cut[:50])
            shapes[delimiter] = count, width, (known, not any(map(is_figure, pieces)))
    if not shapes:
        return delimiters[-1], 1
    most = max(count for count, _, _ in shapes.values())
    likely = [d for d, (count, _, (known, _)) in shapes.items() if known or count > 0.6 * most]
    delimiter = max(likely, key=lambda candidate: shapes[candidate][2])
    return delimiter, shapes[delimiter][1]


def _refuse_swallowed_rows(cells: pd.DataFrame, delimiter: str, place: object) -> None:
    """A stray quotation mark turns the rows after it into one cell."""
    cell_and_delimiter = rf"[^\r\n{re.escape(delimiter)}]*{re.escape(delimiter)}"
    whole_row = rf"[\r\n](?:{cell_and_delimiter}){{{min(max(cells.shape[1] - 1, 1), 20)}}}"
    for _, column in cells.items():
        if (swallowed := column.str.contains(whole_row)).any():
            fault = "a quotation mark is left open, so that one cell holds the rows after it"
            raise refusal(f"{place}, row {swallowed.idxmax()}", fault, "Close or remove it")
