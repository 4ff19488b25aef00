"""The command that fits the employment logit."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ibsim.cli import flags, show
from ibsim.cli.app import fits

_DEFAULT_OUT = Path("employment.toml")


@fits.command()
def employment(
    population: Annotated[Path, Argument(help="A population's folder.")],
    weighted: Annotated[bool, Option("--weighted/--unweighted", help="By survey weight.")] = True,
    read: flags.Read = None,
    out: Annotated[Path, Option(metavar="FILE", help="The parameter file.")] = _DEFAULT_OUT,
    report: Annotated[Path | None, flags.flag("DIR", "A folder for tables and a chart.")] = None,
) -> None:
    """Who is likely to be unemployed: the logit of Giannoulakis et al., Table A1."""
    from ibsim.api.employment import fit_employment

    settings = flags.read_settings(read)
    found = fit_employment(population, weighted=weighted, read=settings, out=out, report=report)
    show.findings(found, report)
    print(f"Wrote {out}. Use it with --parameters {out}")
