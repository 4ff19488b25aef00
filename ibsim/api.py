"""The public functions. Each command is a thin shell over one of them."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ibsim.errors import InputError, Notes, refusal
from ibsim.macro.library import shipped
from ibsim.macro.scenario import BASELINE
from ibsim.macro.svar import fitted_countries
from ibsim.parameters import load_parameters
from ibsim.population import figures, scf
from ibsim.population.folder import (
    check_population_destination,
    load_population,
    sample_from,
    write_population,
)
from ibsim.population.sample import Imputation, Sample
from ibsim.population.synthetic import DEFAULT_HOUSEHOLDS, synthesise
from ibsim.population.synthetic.targets import shipped_targets
from ibsim.population.terms import loan_terms
from ibsim.replication import ecb
from ibsim.reporting.page import report_page
from ibsim.rules import rule_table
from ibsim.study.policies import evaluate_policies
from ibsim.study.result import Result, check_run_destination, write_run
from ibsim.study.settings import AnyStudy, PolicyStudy, Study, settle
from ibsim.study.stages import Progress
from ibsim.study.stress_test import stress_test
from ibsim.tables.read import Source

__all__ = [
    "InputError",
    "Population",
    "Result",
    "caps",
    "catalogue",
    "check",
    "import_scf",
    "replicate",
    "run",
    "synth",
]

Location = str | PathLike[str]


class Population:
    """A population that has passed every check. ``check``, ``synth`` and importers return one.

    ``households``, ``members`` and ``loans`` are DataFrames. They may be edited or replaced, and
    are checked again when they are run.
    """

    def __init__(self, sample: Sample) -> None:
        self.households, self.members, self.loans = sample.households, sample.members, sample.loans
        self._about = sample.about
        notes = Notes(warnings=list(sample.notes.warnings))
        loan_terms(sample, notes)
        self.warnings: list[str] = notes.warnings
        self.source: str | None = sample.about.source
        self.totals: pd.Series = figures.totals(sample)
        self.imputed = pd.DataFrame(
            map(dict, sample.about.imputed), columns=[*Imputation.model_fields]
        )
        tax = (
            load_parameters(self._about.country)["labour.income_tax"]
            if self._about.country
            else None
        )
        self.figures = figures.survey_figures(sample, tax).to_frame("population")
        if sample.about.synthetic and sample.about.country:
            self.figures["target"] = pd.Series(shipped_targets(sample.about.country).figures)

    def __repr__(self) -> str:
        kind = "Synthetic population" if self._about.synthetic else "Population"
        return f"<{kind}: {len(self.households):,} rows of households, {len(self.loans):,} loans>"


AnyPopulation = Location | Population | Mapping[str, Source]


def _sample(population: AnyPopulation) -> Sample:
    if isinstance(population, Population):
        tables = {name: getattr(population, name) for name in ("households", "members", "loans")}
        return sample_from(tables, population._about)
    return (
        sample_from(population) if isinstance(population, Mapping) else load_population(population)
    )


def run(
    study: Location | None = None,
    *,
    country: str | None = None,
    population: AnyPopulation | None = None,
    households: int | None = None,
    scenario: Source | Sequence[Source] | None = None,
    history: Source | None = None,
    method: Literal["standard", "ecb"] | None = None,
    rule: Mapping[str, str] | None = None,
    set: Mapping[str, float | str] | None = None,
    anchor: bool | None = None,
    paths: int | None = None,
    months: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    out: Location | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a stress test. Arguments are the flags of ``ibsim run``, and override the study file.

    A run folder is written only if ``out`` is given, here or in the study. ``progress`` is called
    with the name of a stage, the steps done and the steps in all. Bad input raises ``InputError``.
    """
    settings = {
        "country": country,
        "population": population,
        "households": households,
        "scenario": scenario,
        "history": history,
        "method": method,
        "rule": rule,
        "set": set,
        "anchor": anchor,
        "paths": paths,
        "months": months,
        "seed": seed,
        "threads": threads,
        "out": out,
    }
    return _carry_out(stress_test, Study, study, settings, progress)


Cap = float | str | Mapping[str, float | str]


def caps(
    study: Location | None = None,
    *,
    ltv: Cap | None = None,
    dsti: Cap | None = None,
    dti: Cap | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Evaluate caps on new lending, or relief, against the same stress test with no policy.

    A cap is a fraction, a percentage such as ``"80%"``, or a mapping from buyer types to those.
    ``settings`` are the arguments of ``run``, and any other key of a study file, such as
    ``response``, ``allowance``, ``sweep`` or ``relief``.
    """
    settings |= {"ltv": ltv, "dsti": dsti, "dti": dti}
    return _carry_out(evaluate_policies, PolicyStudy, study, settings, progress)


def _carry_out(
    work: Callable[[AnyStudy, Progress | None], Result],
    kind: type[AnyStudy],
    file: Location | None,
    settings: dict[str, Any],
    progress: Progress | None,
) -> Result:
    if isinstance(population := settings.get("population"), Population | Mapping):
        settings["population"] = _sample(population)
    study = settle(kind, file, settings)
    if study.out:
        check_run_destination(study.out)
    result = work(study, progress)
    if study.out:
        write_run(result, report_page(result), study.out)
    return result


def replicate(
    name: Literal["ecb"] = "ecb",
    *,
    households: int | None = None,
    paths: int | None = None,
    out: Location | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Work out a paper's published figures again, and return them beside ours."""
    if name != "ecb":
        raise refusal(f"paper {name}", "there is no such replication", "Choose ecb")
    if out is not None:
        ecb.check_replication_destination(Path(out))
    replication = ecb.replicate(households, paths, progress)
    if out is not None:
        replication.write(Path(out))
    return replication.comparison


def check(population: AnyPopulation) -> Population:
    """Read a population: a folder, or a mapping of the three tables to files or DataFrames.

    Raises ``InputError`` with all that is wrong.
    """
    return Population(_sample(population))


def synth(
    country: str,
    households: int = DEFAULT_HOUSEHOLDS,
    *,
    seed: int = 0,
    out: Location | None = None,
) -> Population:
    """Draw a synthetic population that is fitted to a country's published figures."""
    if out is not None:
        check_population_destination(Path(out))
    return _saved(synthesise(country, households, seed), out)


def import_scf(
    source: Source, *, year: int | None = None, out: Location | None = None
) -> Population:
    """Import the Fed's SCF summary extract. ``year`` is needed if the file's name has none."""
    if out is not None:
        check_population_destination(Path(out))
    return _saved(scf.import_scf(source, year), out)


def _saved(sample: Sample, out: Location | None) -> Population:
    population = Population(sample)
    if out is not None:
        write_population(sample, Path(out))
    return population


def catalogue(country: str = "IE", method: str = "standard") -> dict[str, pd.DataFrame]:
    """What ships: ``scenarios``, ``rules``, and the ``parameters`` of one country and method."""
    scenarios = [(BASELINE, fitted_countries(), "The SVAR's unconditional forecast")]
    scenarios += [(name, e["countries"], e["description"]) for name, e in shipped().items()]
    return {
        "scenarios": pd.DataFrame(
            [(name, " ".join(countries), text) for name, countries, text in scenarios],
            columns=["name", "countries", "description"],
        ),
        "rules": pd.DataFrame(rule_table()),
        "parameters": pd.DataFrame(load_parameters(country, method).table()),
    }
