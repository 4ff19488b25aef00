"""Read a user's table, whatever its format, and remember where each row came from."""

import codecs
import csv
import gzip
import hashlib
import io
import re
import zipfile
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow.parquet as pq

from ibsim.errors import InputError, Problem, refusal
from ibsim.tables.dialect import Dialect

Source: TypeAlias = str | PathLike[str] | pd.DataFrame

SUFFIXES = (".parquet", ".csv", ".xlsx", ".dta", ".tsv", ".txt", ".csv.gz", ".zip")
_EXAMPLES = 3


@dataclass(frozen=True)
class Table:
    """A table as it was saved. The frame's index is the row number that the user sees."""

    name: str
    frame: pd.DataFrame
    sha256: str
    spelling: dict[str, str]
    """Each column's name as the user wrote it, by its name in ``frame``."""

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
        return "an empty cell" if pd.isna(value) or value == "" else f"'{value}'"


def plain_name(name: object) -> str:
    """A name in lower case, with underscores for its spaces and hyphens."""
    return re.sub(r"[\s\-]+", "_", str(name).strip().lower())


def read_table(source: Source, label: str = "table", dialect: Dialect | None = None) -> Table:
    """Read a file, a Parquet dataset or a DataFrame. ``label`` names a DataFrame in errors."""
    if isinstance(source, pd.DataFrame):
        frame = _numbered(source)
        return _table(label, frame, hashlib.sha256(frame.to_csv().encode()).hexdigest())
    path = Path(source)
    if not path.exists():
        raise refusal(path, "there is no such file", "Check the path")
    try:
        if path.is_dir():
            return _table(str(path), _numbered(pq.read_table(path).to_pandas()), _digest(path))
        content = path.read_bytes()
        return _table(str(path), _parse(content, path), hashlib.sha256(content).hexdigest())
    except InputError:
        raise
    except Exception as error:  # each format's library has its own exceptions for a damaged file
        raise refusal(
            path,
            f"the file cannot be read ({str(error).strip() or type(error).__name__})",
            "Save it again as CSV, xlsx, Parquet or Stata",
        ) from error


def _digest(dataset: Path) -> str:
    digest = hashlib.sha256()
    for part in sorted(p for p in dataset.rglob("*") if p.is_file()):
        digest.update(part.relative_to(dataset).as_posix().encode() + part.read_bytes())
    return digest.hexdigest()


def _parse(content: bytes, path: Path) -> pd.DataFrame:
    suffix = path.suffix.lower()
    if suffix == ".gz":
        return _parse(gzip.decompress(content), path.with_suffix(""))
    if suffix == ".zip":
        return _parse(*_only_table_in(content, path))
    if suffix == ".parquet":
        # Nullable types keep long integer ids exact in a column that has gaps.
        return _numbered(pd.read_parquet(io.BytesIO(content), dtype_backend="numpy_nullable"))
    if suffix == ".dta":
        return _numbered(pd.read_stata(io.BytesIO(content), convert_categoricals=False))
    if suffix == ".xlsx":
        _refuse_error_cells(content, path)
        sheet = pd.read_excel(
            io.BytesIO(content), engine="calamine", header=None, dtype=str, na_filter=False
        )
        return _under_header(_numbered(sheet), path)
    return _under_header(_split_text(_decode(content, path), path), path)


def _refuse_error_cells(workbook: bytes, path: Path) -> None:
    """The Excel reader would give #N/A and its like as empty cells."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        first = min(name for name in archive.namelist() if name.startswith("xl/worksheets/sheet"))
        sheet = archive.read(first).decode("utf-8", "replace")
    if cell := re.search(r'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>.*?<v>(.*?)</v>', sheet):
        place = f"{path}, row {cell[2]}, column {cell[1]}"
        raise refusal(place, f"the cell holds the error {cell[3]}", "Mend its formula, or clear it")


def _only_table_in(content: bytes, path: Path) -> tuple[bytes, Path]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [
            name
            for name in archive.namelist()
            if name.lower().endswith(SUFFIXES) and not name.startswith("__MACOSX")
        ]
        if len(names) != 1:
            raise refusal(
                path, f"the archive holds {len(names)} tables", "Unpack it and name one file"
            )
        return archive.read(names[0]), path / names[0]


def _decode(content: bytes, path: Path) -> str:
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise refusal(
            f"{path}, row {line}", "the text is not in UTF-8", "Save the file as 'CSV UTF-8'"
        ) from error
    if "\0" in text:
        raise refusal(path, "the file is not UTF-8 text", "Save the file as 'CSV UTF-8'")
    return text


def _split_text(text: str, path: Path) -> pd.DataFrame:
    header = next(iter(text.lstrip()[:100_000].splitlines()), "")
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t|", key=header.count))
    rows = {}
    for row in lines:
        if any(cell.strip() for cell in row):
            rows[lines.line_num] = row
    width = len(next(iter(rows.values()), []))
    for line, row in rows.items():
        if len(row) != width:
            raise refusal(
                f"{path}, row {line}",
                f"the row has {len(row)} cells where the first has {width}",
                "Keep only a header row and the rows of the table, with decimal points",
            )
    return pd.DataFrame(list(rows.values()), index=list(rows), dtype=str)


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    named_index = any(name is not None and name not in frame for name in frame.index.names)
    frame = frame.reset_index(drop=not named_index)
    return frame.set_axis(frame.index + 1)


def _under_header(cells: pd.DataFrame, path: Path) -> pd.DataFrame:
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise refusal(path, "the file is empty", "Give it a header row and rows of data")
    names = [name.strip() or f"column_{n + 1}" for n, name in cells.iloc[0].items()]
    return cells.iloc[1:].set_axis(names, axis=1)


def _table(name: str, frame: pd.DataFrame, sha256: str) -> Table:
    names = pd.Index([plain_name(column) for column in frame.columns])
    if names.has_duplicates:
        twice = names[names.duplicated()][0]
        raise refusal(f"{name}, column {twice}", "two columns have this name", "Rename or drop one")
    spelling = dict(zip(names, map(str, frame.columns), strict=True))
    return Table(name, frame.set_axis(names, axis=1), sha256, spelling)
