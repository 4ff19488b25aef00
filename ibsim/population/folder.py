"""A population on disk: three tables and ``population.toml``."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import tomli_w

from ibsim.errors import InputError, Problem, refusal
from ibsim.population.checks import checked_sample
from ibsim.population.replicates import REPLICATES
from ibsim.population.sample import FORMAT_VERSION, About, Sample
from ibsim.population.schema import TABLES
from ibsim.tables.columns import names_of, with_percent_columns
from ibsim.tables.dialect import Dialect
from ibsim.tables.folders import check_destination, staged
from ibsim.tables.names import plain_name
from ibsim.tables.read import SUFFIXES, WORKBOOKS, Source, read_table
from ibsim.tables.streams import digest, files_in
from ibsim.tables.toml import read_toml, validated

ABOUT_FILE = "population.toml"
REPORT_FILE = "import-report.html"
_HEADER = "# Written by ibsim.\n"


def load_population(source: str | PathLike[str], dialect: Dialect | None = None) -> Sample:
    """From a folder, a zip of one, or a workbook with a sheet for each table."""
    source = Path(source)
    suffix = source.suffix.lower() if source.is_file() else None
    if suffix in WORKBOOKS:
        return sample_from(dict.fromkeys(TABLES, source), dialect=dialect)
    if not source.is_dir() and suffix != ".zip":
        fault = "this is not a folder" if source.exists() else "there is no such folder"
        remedy = "Name the folder that holds households, members and loans"
        raise refusal(source, fault, f"{remedy}. For one flat file, see `ibsim import table`")
    files = files_in(source) if suffix else sorted(source.iterdir())
    path = next((file for file in files if file.name.lower() == ABOUT_FILE), None)
    if path is None:
        return sample_from(_find_tables(source, files), dialect=dialect)
    about = validated(About, read_toml(path, FORMAT_VERSION), path)
    sample = sample_from(_find_tables(source, files), about, about.read.over(dialect or Dialect()))
    sample.hashes[str(path)] = digest(path)
    return sample


def sample_from(
    sources: Mapping[str, Source], about: About | None = None, dialect: Dialect | None = None
) -> Sample:
    """Check three tables, and any replicate weights, given as files or DataFrames."""
    if sources.keys() - {REPLICATES} != TABLES.keys():
        fault = f"the tables given are {', '.join(sources) or 'none'}"
        raise refusal("population", fault, "Give households, members and loans")
    tables = {}
    problems: list[Problem] = []
    for name, source in sources.items():
        columns = TABLES.get(name, TABLES["households"][:1])
        try:
            table = read_table(source, name, dialect, names_of(columns))
            tables[name] = with_percent_columns(table, columns)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    # What is read is held in plain form, so the settings that read it must not be saved with it.
    return checked_sample(tables, (about or About()).model_copy(update={"read": Dialect()}))


def _find_tables(folder: Path, files: list[Path]) -> dict[str, Path]:
    found, problems = {}, []
    for name in (*TABLES, REPLICATES):
        names = {name + suffix for suffix in ("", *SUFFIXES)}
        own = [path for path in files if plain_name(path.name) in names]
        if len(own) == 1:
            found[name] = own[0]
        elif own:
            fault = f"both {own[0].name} and {own[1].name} are here"
            problems.append(Problem(str(folder), fault, "Keep one of them"))
        elif name != REPLICATES:
            remedy = f"Add {name}.parquet, {name}.csv or {name}.xlsx"
            problems.append(Problem(str(folder), f"the table {name} is missing", remedy))
    if problems:
        raise InputError(*problems)
    return found


def check_population_destination(folder: Path) -> None:
    check_destination(folder, "a population that ibsim wrote", _written_by_us)


def _written_by_us(folder: Path) -> bool:
    about = folder / ABOUT_FILE
    return about.is_file() and about.read_text("utf-8", "replace").startswith(_HEADER)


def write_population(sample: Sample, folder: Path, report: str | None = None) -> None:
    check_population_destination(folder)
    with staged(folder, ours={f"{REPLICATES}.parquet", REPORT_FILE}) as draft:
        for name, table in sample.tables().items():
            table.to_parquet(draft / f"{name}.parquet", index=False)
        about = sample.about.model_dump(mode="json", exclude_none=True, exclude={"read"})
        (draft / ABOUT_FILE).write_text(_HEADER + tomli_w.dumps(about), encoding="utf-8")
        if report:
            (draft / REPORT_FILE).write_text(report, encoding="utf-8")
