"""Commands and their flags. ``ibsim``'s functions load only when a command calls one."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import ibsim
from ibsim.cli import flags, show
from ibsim.errors import refusal

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
importers = typer.Typer(no_args_is_help=True, help="Make a population from a survey.")
app.add_typer(importers, name="import")

Out = Annotated[Path, Option(metavar="DIR", help="The folder to write the population to.")]


class Paper(StrEnum):
    ecb = "ecb"


class Topic(StrEnum):
    scenarios = "scenarios"
    rules = "rules"
    parameters = "parameters"


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ibsim {ibsim.__version__}")
        raise typer.Exit


@app.callback()
def ibsim_command(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Stress-test mortgage borrowers one household at a time."""


@app.command()
def run(
    study: flags.Study = None,
    country: flags.Country = None,
    population: flags.Population = None,
    households: flags.Households = None,
    scenario: flags.Scenario = None,
    history: flags.History = None,
    method: flags.Method = None,
    rule: flags.Rule = None,
    set: flags.Set = None,
    anchor: flags.Anchor = None,
    paths: flags.Paths = None,
    months: flags.Months = None,
    seed: flags.Seed = None,
    threads: flags.Threads = None,
    out: flags.Out = None,
) -> None:
    """Run a stress test, and write its run folder."""
    _carry_out(ibsim.run, locals())


@app.command()
def caps(
    study: flags.Study = None,
    ltv: flags.Ltv = None,
    dsti: flags.Dsti = None,
    dti: flags.Dti = None,
    maturity: flags.Maturity = None,
    allowance: flags.Allowance = None,
    response: flags.Response = None,
    new_lending_months: flags.NewLendingMonths = None,
    second_round: flags.SecondRound = None,
    country: flags.Country = None,
    population: flags.Population = None,
    households: flags.Households = None,
    scenario: flags.Scenario = None,
    history: flags.History = None,
    method: flags.Method = None,
    rule: flags.Rule = None,
    set: flags.Set = None,
    anchor: flags.Anchor = None,
    paths: flags.Paths = None,
    months: flags.Months = None,
    seed: flags.Seed = None,
    threads: flags.Threads = None,
    out: flags.Out = None,
) -> None:
    """Evaluate caps on new lending: those named, or else the country's own in the paper.

    A study file can also set caps by buyer type, sweep a grid of them, and give relief.
    """
    _carry_out(ibsim.caps, locals())


def _carry_out(function: Callable[..., "ibsim.Result"], given: dict[str, Any]) -> None:
    """Each flag has the name of the function's argument."""
    from ibsim.study.settings import folder_named_in

    settings = {name: v.value if isinstance(v, StrEnum) else v for name, v in given.items()} | {
        "scenario": given["scenario"] or None,
        "rule": _pairs("--rule", given["rule"], "default=liquidity"),
        "set": _pairs("--set", given["set"], "anchor.pd=0.01"),
        "out": given["out"] or folder_named_in(given["study"]) or flags.DEFAULT_OUT,
    }
    with show.progress_bar() as progress:
        result = function(**settings, progress=progress)
    show.result(result, settings["out"])


def _pairs(flag: str, given: list[str] | None, example: str) -> dict[str, str]:
    pairs = {}
    for text in given or ():
        key, equals, value = text.partition("=")
        if not equals:
            raise refusal(f"{flag} {text}", "there is no = in this", f"Write it like {example}")
        pairs[key.strip()] = value.strip()
    return pairs


@app.command()
def check(path: Annotated[Path, Argument(help="A population's folder.")]) -> None:
    """Report all that is wrong with a population, or else its weighted totals."""
    show.population(ibsim.check(path), f"{path} passes every check.")


@app.command()
def synth(
    country: Annotated[str, Option(metavar="CC", help="One of 19 EU countries, or US.")],
    out: Out,
    households: Annotated[int, Option(metavar="N")] = 20_000,
    seed: Annotated[int, Option(metavar="N")] = 0,
) -> None:
    """Draw a synthetic population that is fitted to a country's published figures."""
    population = ibsim.synth(country, households, seed=seed, out=out)
    show.population(population, f"Wrote {households:,} synthetic households to {out}.")


@importers.command()
def scf(
    source: Annotated[Path, Argument(help="The summary extract: zip, CSV, gzipped CSV or Stata.")],
    out: Out,
    year: Annotated[int | None, flags.flag("YYYY", "Default: the year in the file's name.")] = None,
) -> None:
    """The Federal Reserve's Survey of Consumer Finances."""
    show.population(ibsim.import_scf(source, year=year, out=out), f"Wrote the population to {out}.")


@app.command()
def replicate(
    name: Annotated[Paper, Argument(help="ecb: Giannoulakis et al., Tables 8 and 9.")] = Paper.ecb,
    households: flags.Households = None,
    paths: Annotated[int | None, flags.flag("N", "Macro paths. Default: 256.")] = None,
    out: Annotated[Path, Option(metavar="DIR")] = Path("ibsim-replication"),
) -> None:
    """Work out a paper's published figures again, and write them beside ours."""
    with show.progress_bar() as progress:
        table = ibsim.replicate(
            name.value, households=households, paths=paths, out=out, progress=progress
        )
    show.replication(table, out)


@app.command("list")
def list_(
    topic: Annotated[Topic | None, Argument(help="Default: scenarios and rules.")] = None,
    country: Annotated[str, Option(metavar="CC", help="Whose parameters to show.")] = "IE",
    method: flags.Methods = flags.Methods.standard,
) -> None:
    """List the scenarios, rules or parameters that ship with ibsim."""
    tables = ibsim.catalogue(country, method.value)
    for name in [topic] if topic else [Topic.scenarios, Topic.rules]:
        show.listing(name.value, tables[name.value])
