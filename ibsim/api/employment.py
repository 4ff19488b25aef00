"""Fit the employment logit on a population."""

from os import PathLike
from pathlib import Path

import pandas as pd

from ibsim.api import Location, Read
from ibsim.api.populations import AnyPopulation, sample_of
from ibsim.errors import Notes
from ibsim.parameters import load_parameters
from ibsim.parameters.files import check_parameter_destination, write_parameter_file
from ibsim.population.employment_fit import Logit, fit_logit
from ibsim.population.sample import About
from ibsim.reporting.findings import Findings, check_findings_destination
from ibsim.reporting.style import line_chart
from ibsim.tables.dialect import dialect_of


def fit_employment(
    population: AnyPopulation,
    *,
    weighted: bool = True,
    read: Read = None,
    out: Location | None = None,
    report: Location | None = None,
) -> Findings:
    """Estimate the log odds of being employed, among the employed and the unemployed.

    ``out`` is the parameter file to write, and ``report`` a folder for the tables and the chart.
    """
    if out is not None:
        check_parameter_destination(Path(out))
    if report is not None:
        check_findings_destination(Path(report))
    sample, notes = sample_of(population, dialect_of(read)), Notes()
    place = str(population) if isinstance(population, str | PathLike) else "population"
    _warn_of_kind(sample.about, notes)
    logit = fit_logit(sample, weighted, place, notes)
    source = (
        f"{'Weighted' if weighted else 'Unweighted'} logit on {logit.observations:,} workers, "
        f"{logit.unemployed:,} of them unemployed ({sample.about.source or Path(place).name})"
    )
    table = logit.coefficients.add_prefix("employment.", axis=0)
    if sample.about.country:
        table["shipped"] = table.index.map(load_parameters(sample.about.country).get)
    findings = _findings(logit, table, source, notes)
    if report is not None:
        findings.write(Path(report))
    if out is not None:
        details = {
            "auroc": logit.auroc,
            "observations": logit.observations,
            "warnings": notes.warnings,
            "standard_errors": table["standard_error"].dropna().to_dict(),
        }
        write_parameter_file(Path(out), table["estimate"].to_dict(), source, details)
    return findings


def _warn_of_kind(about: About, notes: Notes) -> None:
    if about.synthetic:
        notes.warn("The population is synthetic: the fit finds only what it was drawn from.")
    if about.coverage == "borrowers":
        notes.warn("The population is of borrowers alone, who are not the whole labour force.")
    if any(imputed.column == "members" for imputed in about.imputed):
        notes.warn("Members were imputed on import, so the fit partly finds that imputation.")


def _findings(logit: Logit, parameters: pd.DataFrame, source: str, notes: Notes) -> Findings:
    quality = {"auroc": logit.auroc, "gini": 2 * logit.auroc - 1}
    counts = {"observations": logit.observations, "unemployed": logit.unemployed}
    lead = (
        f"{source}. The AUROC is {logit.auroc:.3f}. Parameters are log odds of being employed; "
        f"errors are {logit.errors}."
    )
    chart = line_chart(
        "Unemployment by fitted risk",
        "% of the labour force",
        "Tenth of the labour force, from the safest",
        logit.deciles["decile"],
        {"Observed": 100 * logit.deciles["observed"], "Fitted": 100 * logit.deciles["fitted"]},
    )
    tables = {
        "parameters": parameters.reset_index(names="parameter"),
        "fit": pd.DataFrame([quality | counts]),
        "unemployment_by_decile": logit.deciles,
    }
    return Findings("Who is employed", lead, tables, [chart], notes)
