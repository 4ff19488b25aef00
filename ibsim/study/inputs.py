"""Load and check everything that a study names, before any work is done."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ibsim.engine.slots import Rule
from ibsim.errors import InputError, Notes, Problem, refusal, suggest
from ibsim.macro.library import adverse_name, shipped, shipped_scenario
from ibsim.macro.scenario import BASELINE, Scenario
from ibsim.macro.scenario_files import is_fed_layout, read_history, read_series, scenario_from
from ibsim.macro.start import starting_point
from ibsim.macro.svar import Svar, shipped_svar
from ibsim.parameters import Parameters, known_country, load_parameters
from ibsim.parameters.files import with_parameter_file
from ibsim.population.folder import load_population
from ibsim.population.sample import Sample
from ibsim.population.synthetic import synthesise
from ibsim.population.synthetic.targets import shipped_targets
from ibsim.rules import choose_rules
from ibsim.study.settings import Study
from ibsim.tables.dialect import Dialect
from ibsim.tables.read import Table

_DEFAULT_COUNTRY = "IE"
_FAR_FROM_BASELINE = 0.015


@dataclass(frozen=True, eq=False)
class Inputs:
    country: str
    parameters: Parameters
    rules: dict[str, Rule]
    sample: Sample
    svar: Svar
    start: dict[str, float]
    baseline: Scenario
    scenarios: list[Scenario]
    """Those to report. The baseline is among them only if it was asked for."""
    hashes: dict[str, str]


def load_inputs(study: Study, notes: Notes) -> Inputs:
    rules = choose_rules(study.method, study.rule)
    sample = load_population(p, study.read) if isinstance(p := study.population, Path) else p
    named = [
        _name_or_table(given, number, study.read) for number, given in enumerate(study.scenario, 1)
    ]
    country = _country(study, sample, named, notes)
    parameters = _parameters(study, country)
    svar = shipped_svar(country)
    history = (
        None if study.history is None else read_history(study.history, country, notes, study.read)
    )
    start, baseline = starting_point(country, svar, history, parameters, notes)

    scenarios: list[Scenario] = []
    problems: list[Problem] = []
    for given in named or (BASELINE, adverse_name(country)):
        try:
            if isinstance(given, Table):
                scenarios.append(scenario_from(given, country, history, notes))
            else:
                scenarios.append(
                    baseline if given == BASELINE else shipped_scenario(given, country)
                )
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    names = [scenario.name for scenario in scenarios]
    if twice := [name for name in names if names.count(name) > 1]:
        remedy = "Name it once, or rename the file or its `scenario` column"
        raise refusal(f"scenario {twice[0]}", "two scenarios have this name", remedy)

    _compare_starts(scenarios, baseline, notes)

    if sample is None:
        sample = synthesise(country, study.households, study.seed)
    elif "households" in study.model_fields_set:
        fault = "this sizes a synthetic population, but a population is given"
        raise refusal("setting, households", fault, "Leave one of the two out")
    _describe(sample, country, notes)
    hashes = dict(sample.hashes)
    for source in (*scenarios, *([history] if history else [])):
        hashes |= source.hashes
    return Inputs(country, parameters, rules, sample, svar, start, baseline, scenarios, hashes)


def _parameters(study: Study, country: str) -> Parameters:
    """The country's, then each file's, then those that are set one by one."""
    parameters = load_parameters(country, study.method)
    for file in study.parameters:
        parameters = with_parameter_file(parameters, file)
    return parameters.changed(study.set)


def _compare_starts(scenarios: list[Scenario], baseline: Scenario, notes: Notes) -> None:
    """Anchoring and the banks' profit come from the baseline, wherever a scenario starts."""
    usual = baseline.row(0)
    for scenario in scenarios:
        if scenario.name == BASELINE and scenario is not baseline:
            notes.warn(
                f"{scenario.source} is reported as {BASELINE}, but anchoring and the banks' profit "
                "come from the SVAR's own baseline. Rename it to keep the two apart."
            )
        own = usual | scenario.row(0)
        apart = [
            f"{name} {own[name]:.1%} against {value:.1%}"
            for name, value in usual.items()
            if abs(own[name] - value) > _FAR_FROM_BASELINE
        ]
        if apart:
            notes.warn(
                f"{scenario.name} starts away from the baseline that anchoring and the banks' "
                f"profit come from: {', '.join(apart)}. A --history that ends there aligns them."
            )


def _name_or_table(given: str | Path | pd.DataFrame, number: int, dialect: Dialect) -> str | Table:
    if isinstance(given, str):
        if given == BASELINE or given in shipped():
            return given
        if not Path(given).exists() and not Path(given).suffix:
            fault = "this is neither a shipped scenario nor a file"
            raise refusal(f"scenario {given}", fault, suggest(given, [BASELINE, *shipped()]))
    return read_series(given, f"scenario-{number}", dialect)


def _country(study: Study, sample: Sample | None, named: list[str | Table], notes: Notes) -> str:
    own = sample.about.country if sample else None
    if study.country and own and known_country(study.country) != own:
        notes.warn(f"The population is from {own}, but the run is for {study.country.upper()}.")
    if given := study.country or own:
        return known_country(given)
    if any(is_fed_layout(s) if isinstance(s, Table) else s.startswith("fed-") for s in named):
        return "US"
    if sample:
        notes.warn(f"No country is named, so the run is for {_DEFAULT_COUNTRY}. Use --country.")
    return _DEFAULT_COUNTRY


def _describe(sample: Sample, country: str, notes: Notes) -> None:
    about = sample.about
    if about.synthetic:
        notes.assume("The population is synthetic: it shows the method, not any real book.")
    if about.source:
        notes.assume(f"Population: {about.source}.")
    if about.as_of:
        notes.assume(f"The population is as of {about.as_of}, and is not brought up to date.")
    if about.imputed:
        columns = sorted({imputation.column for imputation in about.imputed})
        notes.assume(f"Imputed on import, as population.toml lists: {', '.join(columns)}.")
    currency = shipped_targets(country).currency
    if about.currency and about.currency.upper() != currency:
        notes.warn(
            f"The population is in {about.currency}, but labour.benefit_ceiling ships in "
            f"{currency}. Set it, if you have not."
        )
    notes.include(sample.notes)
