"""Read a user's table, whatever its format, as people really save it."""

import hashlib
import io
import warnings
from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ibsim.errors import InputError, Notes, refusal
from ibsim.tables import delimited, workbooks
from ibsim.tables.decoding import decode
from ibsim.tables.dialect import Dialect
from ibsim.tables.grid import NameTest, check_cells, find_table
from ibsim.tables.names import bare_name, plain_name
from ibsim.tables.streams import files_in, read_whole
from ibsim.tables.table import Table

Source: TypeAlias = str | PathLike[str] | pd.DataFrame

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_PLAIN = (".parquet", ".csv", ".tsv", ".txt", ".dta", ".sas7bdat", ".xpt", *WORKBOOKS)
SUFFIXES = (*(plain + packed for plain in _PLAIN for packed in ("", ".gz", ".zip")), ".zip", ".gz")


def read_table(
    source: Source,
    label: str = "table",
    dialect: Dialect | None = None,
    expect: Collection[str] = (),
    may_be_left_off: NameTest | None = None,
) -> Table:
    """Read a file, a Parquet dataset or a DataFrame.

    ``label`` names a DataFrame in errors, and picks a workbook's sheet of that name. The names
    to ``expect`` help to find the header, and are recognised in any letter case and spacing.
    A row of text may end early only before columns whose header ``may_be_left_off``.
    """
    dialect = dialect or Dialect()
    if isinstance(source, pd.DataFrame):
        frame = _numbered(source)
        digest = hashlib.sha256(frame.to_csv().encode(errors="replace")).hexdigest()
        return _named(Table(label, frame, digest, {}, dialect), expect)
    path = Path(source)
    try:
        table = (
            _dataset(path)
            if path.is_dir()
            else _file(path, label, dialect, expect, may_be_left_off)
        )
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # each library has its own; a panic in Rust is no Exception
        raise refusal(
            path,
            f"the file cannot be read ({str(error).strip()[:200] or type(error).__name__})",
            "Save it again as CSV, xlsx, Parquet, Stata or SAS",
        ) from error
    return _named(replace(table, dialect=dialect), expect)


def _dataset(folder: Path) -> Table:
    digest = hashlib.sha256()
    for part in files_in(folder):
        digest.update(part.relative_to(folder).as_posix().encode() + part.read_bytes())
    dataset = pq.ParquetDataset(folder)
    check_cells(folder, sum(part.count_rows() for part in dataset.fragments) * len(dataset.schema))
    return Table(str(folder), _from_arrow(dataset.read()), digest.hexdigest(), {})


def _file(
    path: Path,
    label: str,
    dialect: Dialect,
    expect: Collection[str],
    may_be_left_off: NameTest | None,
) -> Table:
    """The format is told by the content where it can be, since names get changed."""
    content, inner = read_whole(path)
    suffix, notes, name = inner.suffix.lower(), Notes(), str(path)
    details: dict[str, Any] = {}
    if content.startswith(b"PAR1") or suffix == ".parquet":
        file = pq.ParquetFile(pa.py_buffer(content))
        check_cells(path, file.metadata.num_rows * file.metadata.num_columns)
        frame = _from_arrow(file.read())
    elif content.startswith(b"<stata_dta>") or suffix == ".dta":
        frame, details["labels"] = _stata(content)
    elif content.startswith(b"HEADER RECORD") or suffix in (".xpt", ".sas7bdat"):
        frame = _sas(content, dialect)
    elif content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grid, name = workbooks.read_sheet(content, path, label, dialect, expect, notes)
        cells = find_table(grid, name, expect, notes)
        frame = pd.concat([workbooks.settle_types(column) for _, column in cells.items()], axis=1)
        details["usual_mark"] = None
    else:
        grid, delimiter = delimited.split(
            decode(content, path, dialect.encoding, notes), path, expect
        )
        frame = find_table(grid, path, expect, notes, may_be_left_off)
        details["usual_mark"] = "point" if delimiter == "," else None
    return Table(name, frame, hashlib.sha256(content).hexdigest(), {}, notes=notes, **details)


def _from_arrow(table: pa.Table) -> pd.DataFrame:
    # Nullable integers keep long ids exact in a column that has gaps.
    table.validate(full=True)
    exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    return _numbered(table.to_pandas(types_mapper=exact.get))


def _stata(content: bytes) -> tuple[pd.DataFrame, dict[str, dict[float, str]]]:
    with (
        warnings.catch_warnings(action="ignore"),
        pd.read_stata(io.BytesIO(content), convert_categoricals=False, iterator=True) as reader,
    ):
        frame, sets = reader.read(), reader.value_labels()
        # pandas has no public way to tell which set of labels belongs to which column.
        used = zip(frame, getattr(reader, "_lbllist", frame), strict=True)
    return _numbered(frame), {column: sets[name] for column, name in used if name in sets}


def _sas(content: bytes, dialect: Dialect) -> pd.DataFrame:
    import pyreadstat  # slow to import

    if not content.startswith(b"HEADER RECORD"):
        return _numbered(pyreadstat.read_sas7bdat(io.BytesIO(content))[0])
    try:
        return _numbered(pyreadstat.read_xport(io.BytesIO(content))[0])
    except UnicodeDecodeError:  # a transport file does not say its encoding
        encoding = dialect.encoding or "windows-1252"
        return _numbered(pyreadstat.read_xport(io.BytesIO(content), encoding=encoding)[0])


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    named_index = any(name is not None and name not in frame for name in frame.index.names)
    frame = frame.reset_index(drop=not named_index)
    return frame.set_axis(frame.index + 1)


def _named(table: Table, expect: Collection[str]) -> Table:
    known = {bare_name(name): name for name in expect}
    written = [str(column) for column in table.frame.columns]
    names = pd.Index([known.get(bare_name(name), plain_name(name)) for name in written])
    if names.has_duplicates:
        place = f"{table.name}, column {names[names.duplicated()][0]}"
        raise refusal(place, "two columns have this name", "Rename or drop one")
    spelling = dict(zip(names, written, strict=True))
    labels = {name: table.labels[own] for name, own in spelling.items() if own in table.labels}
    frame = table.frame.set_axis(names, axis=1)
    return replace(table, frame=frame, spelling=spelling, labels=labels)
