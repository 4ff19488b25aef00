"""Fit the prepayment rule on a loan history."""

from pathlib import Path

import pandas as pd

from ibsim.api import Location, Read
from ibsim.api.tapes import Locations, paths_of
from ibsim.parameters.files import check_parameter_destination, write_parameter_file
from ibsim.population.tapes.prepayment.fit import PrepaymentFit, fit_hazard
from ibsim.reporting.findings import Findings, check_findings_destination
from ibsim.reporting.style import line_chart
from ibsim.tables.dialect import dialect_of
from ibsim.tables.read import Source

_LEAST_DRAWN = 100


def fit_prepayment(
    history: Locations | pd.DataFrame,
    *,
    rates: Source | None = None,
    lag: int = 0,
    read: Read = None,
    out: Location | None = None,
    report: Location | None = None,
) -> Findings:
    """Estimate the prepayment hazard by rate gap, and the parameters of the ``inattention`` rule.

    ``history`` is Fannie Mae's or Freddie Mac's files, or a table of loan-months. The gap is a
    loan's rate less the market's in ``rates``, ``lag`` months earlier. ``out`` is the parameter
    file to write, and ``report`` a folder for the tables and the chart.
    """
    if out is not None:
        check_parameter_destination(Path(out))
    if report is not None:
        check_findings_destination(Path(report))
    source = history if isinstance(history, pd.DataFrame) else paths_of(history)
    fit = fit_hazard(source, rates, lag, dialect_of(read))
    findings = _findings(fit)
    if report is not None:
        findings.write(Path(report))
    if out is not None:
        fitted = fit.parameters.set_index("parameter").dropna()
        details = {
            "lag_months": lag,
            "warnings": fit.notes.warnings,
            "standard_errors": fitted["standard_error"].to_dict(),
            "hazard": [row.dropna().to_dict() for _, row in fit.hazard.astype(object).iterrows()],
        }
        source_text = f"Fitted on {fit.sample}"
        write_parameter_file(Path(out), fitted["estimate"].to_dict(), source_text, details)
    return findings


def _findings(fit: PrepaymentFit) -> Findings:
    # The wide bands of thin bins would flatten the rest.
    sizes = fit.hazard["loan_months"]
    percent = 100 * fit.hazard[sizes >= min(_LEAST_DRAWN, sizes.max())]
    chart = line_chart(
        "Prepayment by rate gap",
        "% of loans a month, with a 95% band; thin bins are only in the table",
        "The loan's rate less the market's, percentage points",
        percent["mean_gap"].round(3),
        {"Observed": percent["monthly_hazard"], "The fitted rule": percent["rule"]},
        {"Observed": (percent["low"], percent["high"])},
    )
    lead = f"Fitted on {fit.sample}. Parameters are events per year; errors are clustered by month."
    tables = {"parameters": fit.parameters, "hazard": fit.hazard, "rows": fit.rows}
    return Findings("Prepayment by rate gap", lead, tables, [chart], fit.notes)
