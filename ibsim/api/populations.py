"""Check, draw and save populations. Every importer ends here."""

from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from ibsim.api import Location, Read
from ibsim.errors import Notes
from ibsim.parameters import load_parameters
from ibsim.population import figures, scf
from ibsim.population.folder import (
    check_population_destination,
    load_population,
    sample_from,
    write_population,
)
from ibsim.population.replicates import REPLICATES
from ibsim.population.sample import Imputation, RowCount, Sample
from ibsim.population.schema import TABLES
from ibsim.population.synthetic import DEFAULT_HOUSEHOLDS, synthesise
from ibsim.population.synthetic.targets import shipped_targets
from ibsim.population.terms import loan_terms
from ibsim.reporting.import_report import import_report
from ibsim.tables.dialect import Dialect, dialect_of
from ibsim.tables.read import Source


class Population:
    """A population that has passed every check. ``check``, ``synth`` and importers return one.

    ``households``, ``members`` and ``loans`` are DataFrames. They may be edited or replaced, and
    are checked again when they are run.
    """

    def __init__(self, sample: Sample) -> None:
        self.households, self.members, self.loans = sample.households, sample.members, sample.loans
        self.replicate_weights = sample.replicate_weights
        self._about = sample.about
        notes = Notes()
        notes.include(sample.notes)
        loan_terms(sample, notes)
        self.warnings: list[str] = notes.warnings
        self.assumptions: list[str] = notes.assumptions
        self.source: str | None = sample.about.source
        self.totals: pd.Series = figures.totals(sample)
        self.rows = pd.DataFrame(map(dict, sample.about.rows), columns=[*RowCount.model_fields])
        self.imputed = pd.DataFrame(
            map(dict, sample.about.imputed), columns=[*Imputation.model_fields]
        )
        tax = (
            load_parameters(self._about.country)["labour.income_tax"]
            if self._about.country
            else None
        )
        self.figures = figures.survey_figures(sample, tax).to_frame("population")
        if sample.about.country:
            published = pd.Series(shipped_targets(sample.about.country).figures)
            self.figures["target" if sample.about.synthetic else "national survey"] = published

    def __repr__(self) -> str:
        kind = "Synthetic population" if self._about.synthetic else "Population"
        return f"<{kind}: {len(self.households):,} rows of households, {len(self.loans):,} loans>"


AnyPopulation = Location | Population | Mapping[str, Source]


def sample_of(population: AnyPopulation, dialect: Dialect | None = None) -> Sample:
    if isinstance(population, Population):
        tables = {name: getattr(population, name) for name in (*TABLES, REPLICATES)}
        return sample_from({n: t for n, t in tables.items() if t is not None}, population._about)
    if isinstance(population, Mapping):
        return sample_from(population, dialect=dialect)
    return load_population(population, dialect)


def saved(make: Callable[[], Sample], out: Location | None) -> Population:
    """Make a population and write it, having first made sure that it can be written."""
    if out is not None:
        check_population_destination(Path(out))
    sample = make()
    population = Population(sample)
    if out is not None:
        write_population(sample, Path(out), None if sample.about.synthetic else _report(population))
    return population


def _report(made: Population) -> str:
    notes = Notes(made.assumptions, made.warnings)
    return import_report(made.source, made.rows, made.imputed, made.totals, made.figures, notes)


def check(population: AnyPopulation, *, read: Read = None) -> Population:
    """Read a population: a folder, or a mapping of the three tables to files or DataFrames.

    Raises ``InputError`` with all that is wrong.
    """
    return Population(sample_of(population, dialect_of(read)))


def synth(
    country: str,
    households: int = DEFAULT_HOUSEHOLDS,
    *,
    seed: int = 0,
    out: Location | None = None,
) -> Population:
    """Draw a synthetic population that is fitted to a country's published figures."""
    return saved(lambda: synthesise(country, households, seed), out)


def import_scf(
    source: Source, *, year: int | None = None, read: Read = None, out: Location | None = None
) -> Population:
    """Import the Fed's SCF summary extract. ``year`` is needed if the file's name has none."""
    return saved(lambda: scf.import_scf(source, year, dialect_of(read)), out)
