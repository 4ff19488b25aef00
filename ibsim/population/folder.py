"""A population on disk: three tables and ``population.toml``."""

import hashlib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import tomli_w

from ibsim.errors import InputError, Problem, refusal
from ibsim.population.checks import checked_sample
from ibsim.population.sample import FORMAT_VERSION, About, Sample
from ibsim.population.schema import TABLES
from ibsim.tables.dialect import Dialect
from ibsim.tables.folders import check_destination, staged
from ibsim.tables.read import SUFFIXES, Source, read_table
from ibsim.tables.toml import read_toml, validated

ABOUT_FILE = "population.toml"
_HEADER = "# Written by ibsim.\n"


def load_population(folder: str | PathLike[str], dialect: Dialect | None = None) -> Sample:
    folder = Path(folder)
    if not folder.is_dir():
        fault = "this is not a folder" if folder.exists() else "there is no such folder"
        raise refusal(folder, fault, "Name the folder that holds households, members and loans")
    if not (path := folder / ABOUT_FILE).exists():
        return sample_from(_find_tables(folder), dialect=dialect)
    about = validated(About, read_toml(path, FORMAT_VERSION), path)
    sample = sample_from(_find_tables(folder), about, dialect)
    sample.hashes[str(path)] = hashlib.sha256(path.read_bytes()).hexdigest()
    return sample


def sample_from(
    sources: Mapping[str, Source], about: About | None = None, dialect: Dialect | None = None
) -> Sample:
    """Check three tables, given as files or DataFrames."""
    if set(sources) != set(TABLES):
        fault = f"the tables given are {', '.join(sources) or 'none'}"
        raise refusal("population", fault, "Give households, members and loans")
    tables = {}
    problems: list[Problem] = []
    for name in TABLES:
        try:
            tables[name] = read_table(sources[name], name, dialect)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return checked_sample(tables, about or About())


def _find_tables(folder: Path) -> dict[str, Path]:
    found, problems = {}, []
    for name in TABLES:
        names = {name + suffix for suffix in ("", *SUFFIXES)}
        files = sorted(path for path in folder.iterdir() if path.name.lower() in names)
        if len(files) == 1:
            found[name] = files[0]
        elif files:
            fault = f"both {files[0].name} and {files[1].name} are here"
            problems.append(Problem(str(folder), fault, "Keep one of them"))
        else:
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


def write_population(sample: Sample, folder: Path) -> None:
    check_population_destination(folder)
    with staged(folder) as draft:
        for name in TABLES:
            getattr(sample, name).to_parquet(draft / f"{name}.parquet", index=False)
        about = sample.about.model_dump(mode="json", exclude_none=True)
        (draft / ABOUT_FILE).write_text(_HEADER + tomli_w.dumps(about), encoding="utf-8")
