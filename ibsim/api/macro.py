"""Fit macro models to your own series."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ibsim.api import Location, Read
from ibsim.api.populations import AnyPopulation, sample_of
from ibsim.errors import Notes, refusal
from ibsim.macro.fitting.fit import fit_model
from ibsim.macro.fitting.settings import settle
from ibsim.macro.projections.estimates import project
from ibsim.macro.projections.inputs import ProjectionSettings, read_countries
from ibsim.macro.projections.shares import read_shares, shipped_shares
from ibsim.parameters import load_parameters
from ibsim.population.hand_to_mouth import rate_exposure_shares
from ibsim.reporting.findings import Findings, check_findings_destination
from ibsim.reporting.projection_findings import projection_findings
from ibsim.reporting.svar_findings import svar_findings
from ibsim.tables.dialect import Dialect
from ibsim.tables.read import Source
from ibsim.tables.toml import validated

Names = str | Sequence[str] | None


def fit_svar(
    *data: Source,
    country: str | None = None,
    series: Mapping[str, str | Mapping[str, Any]] | None = None,
    frequency: str | None = None,
    start: str | None = None,
    end: str | None = None,
    pandemic: str | None = None,
    exclude: Names = None,
    lags: int | str | None = None,
    prior: str | None = None,
    tightness: float | None = None,
    signs: Location | Sequence[Mapping[str, Any]] | None = None,
    horizon: int | None = None,
    draws: int | None = None,
    seed: int | None = None,
    read: Read = None,
    out: Location | None = None,
) -> Findings:
    """Fit a VAR, test it, and identify its shocks. ``out`` gets the svar.json that a run can name.

    ``data`` are tables of series, as files or DataFrames. One may be a TOML file of settings,
    which the arguments override.
    """
    given = {name: value for name, value in locals().items() if name != "out"}
    data = _sources(data)
    files = [Path(source) for source in data if _is_toml(source)]
    if len(files) > 1:
        raise refusal(files[1], "this is a second file of settings", "Name signs with --signs")
    given["data"] = [_with_dates(source) for source in data if not _is_toml(source)] or None
    settings, notes = settle(next(iter(files), None), given), Notes()
    _check(out)
    return _written(svar_findings(fit_model(settings, notes), notes), out)


def fit_projections(
    *data: Source,
    outcome: str | None = None,
    shock: str | None = None,
    control: Names = None,
    common: Names = None,
    country: Names = None,
    shares: Source | None = None,
    population: AnyPopulation | Sequence[AnyPopulation] = (),
    start: str | None = None,
    end: str | None = None,
    pandemic: str | None = None,
    exclude: Names = None,
    lags: int | None = None,
    horizon: int | None = None,
    read: Read = None,
    out: Location | None = None,
) -> Findings:
    """Local projections of an outcome on a shock: by country, and as a panel.

    The panel needs each country's shares of adjustable-rate loans and hand-to-mouth households:
    from a table, from a population for each country, or else approximate ones that ship.
    """
    given = {name: value for name, value in locals().items() if value is not None}
    given = {name: given[name] for name in given.keys() & ProjectionSettings.model_fields.keys()}
    data = _sources(data)
    if isinstance(population, str) or not isinstance(population, Sequence):
        population = [population]
    if not data:
        raise refusal("data", "no series are given", "Name a table of series")
    given["data"] = [_with_dates(source) for source in data]
    settings, notes = validated(ProjectionSettings, given, "setting"), Notes()
    _check(out)
    if shares is not None and population:
        raise refusal("setting, shares", "populations are given as well", "Leave one of them out")
    countries = read_countries(settings, notes)
    if population:
        known = _measured_shares(population, settings.read, notes)
    else:
        known = (
            shipped_shares(notes) if shares is None else read_shares(shares, settings.read, notes)
        )
    tables = project(countries, known, settings.horizon, settings.lags, notes)
    return _written(projection_findings(tables, settings.outcome, notes), out)


def _measured_shares(
    populations: Sequence[AnyPopulation], dialect: Dialect, notes: Notes
) -> pd.DataFrame:
    shares = {}
    for number, population in enumerate(populations, 1):
        sample, place = sample_of(population, dialect), f"population {number}"
        if (country := sample.about.country) is None:
            raise refusal(place, "it names no country", "Add `country` to its population.toml")
        if country in shares:
            raise refusal(place, f"it is the second one of {country}", "Give one for each country")
        if sample.about.coverage != "population":
            raise refusal(place, "it holds borrowers alone", "Give a survey of all households")
        if sample.about.synthetic:
            notes.warn("Shares from synthetic populations rest on our assumptions, not on data.")
        shares[country] = rate_exposure_shares(sample, load_parameters(country))
    return pd.DataFrame(shares).T


def _sources(data: Sequence[Any]) -> tuple[Source, ...]:
    """Lists are opened out, and a Series is a table of one column."""
    each = [
        one for given in data for one in (given if isinstance(given, list | tuple) else [given])
    ]
    return tuple(one.to_frame() if isinstance(one, pd.Series) else one for one in each)


def _is_toml(source: Source) -> bool:
    return not isinstance(source, pd.DataFrame) and Path(source).suffix.lower() == ".toml"


def _with_dates(source: Source) -> Source:
    """A frame's index of dates needs no name."""
    if isinstance(source, pd.DataFrame) and "date" not in source:
        dated = isinstance(source.index, pd.DatetimeIndex | pd.PeriodIndex)
        return source.rename_axis("date") if dated else source
    return source


def _check(out: Location | None) -> None:
    if out is not None:
        check_findings_destination(Path(out))


def _written(findings: Findings, out: Location | None) -> Findings:
    if out is not None:
        findings.write(Path(out))
    return findings
