"""The command that fits the prepayment rule."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ibsim.cli import flags, show
from ibsim.cli.app import fits


@fits.command()
def prepayment(
    history: Annotated[
        list[Path], Argument(help="An agency's files, folder or zip; or a table of loan-months.")
    ],
    rates: Annotated[Path | None, flags.flag("FILE", "The market's mortgage rate by date.")] = None,
    lag: Annotated[int, Option(metavar="MONTHS", help="From market rate to prepayment.")] = 0,
    read: flags.Read = None,
    out: Annotated[Path, Option(metavar="FILE", help="The parameter file to write.")] = Path(
        "prepayment.toml"
    ),
    report: Annotated[Path | None, flags.flag("DIR", "A folder for tables and a chart.")] = None,
) -> None:
    """The prepayment hazard by rate gap, and the inattention rule's parameters."""
    from ibsim.api.prepayment import fit_prepayment

    settings = flags.read_settings(read)
    found = fit_prepayment(history, rates=rates, lag=lag, read=settings, out=out, report=report)
    show.findings(found, report)
    show.table(
        ("Gap, points", "Loan-months", "Prepaid", "A month", "Error", "Fitted rule"),
        (
            (
                _span(100 * row.gap_above, 100 * row.gap_up_to),
                *(f"{count:,}" for count in (row.loan_months, row.prepayments)),
                *(f"{rate:.2%}" for rate in (row.monthly_hazard, row.standard_error, row.rule)),
            )
            for row in found.tables["hazard"].itertuples()
        ),
    )
    show.frame(found.tables["rows"])
    print(f"Wrote {out}. Use it with --parameters {out}")


def _span(low: float, high: float) -> str:
    """The outer bins have one edge."""
    if low < high:
        return f"{low:+.2f} to {high:+.2f}"
    return f"above {low:+.2f}" if low > 0 else f"up to {high:+.2f}"
