"""Commands and their flags. ``ibsim``'s functions load only when a command calls one."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import ibsim
from ibsim.cli import show
from ibsim.errors import refusal

DEFAULT_OUT = Path("ibsim-run")

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
importers = typer.Typer(no_args_is_help=True, help="Make a population from a survey.")
app.add_typer(importers, name="import")

Out = Annotated[Path, Option(metavar="DIR", help="The folder to write the population to.")]


class Method(StrEnum):
    standard = "standard"
    ecb = "ecb"


class Topic(StrEnum):
    scenarios = "scenarios"
    rules = "rules"
    parameters = "parameters"


def _flag(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, show_default=False)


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
    study: Annotated[
        Path | None, Argument(help="A TOML file of settings; flags override it.")
    ] = None,
    country: Annotated[str | None, _flag("CC", "Default: the population's, else IE.")] = None,
    population: Annotated[Path | None, _flag("DIR", "Default: synthetic households.")] = None,
    households: Annotated[int | None, _flag("N", "Synthetic households. Default: 20000.")] = None,
    scenario: Annotated[
        list[str] | None,
        _flag("NAME|FILE", "May be repeated. Default: baseline and the country's adverse one."),
    ] = None,
    history: Annotated[Path | None, _flag("FILE", "The economy up to the start.")] = None,
    method: Annotated[Method | None, Option(help="Default: standard.")] = None,
    rule: Annotated[list[str] | None, _flag("SLOT=NAME", "See `ibsim list rules`.")] = None,
    set_: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="See `ibsim list parameters`.")
    ] = None,
    anchor: Annotated[
        bool | None, Option(help="Move year 1 of the baseline onto the country's PD and LGD.")
    ] = None,
    paths: Annotated[int | None, _flag("N", "Macro paths. Default: 1000.")] = None,
    months: Annotated[int | None, _flag("N", "The horizon. Default: 36.")] = None,
    seed: Annotated[int | None, _flag("N", "Default: 0.")] = None,
    threads: Annotated[int | None, _flag("N", "Default: all cores.")] = None,
    out: Annotated[Path | None, _flag("DIR", f"The run folder. Default: {DEFAULT_OUT}.")] = None,
) -> None:
    """Run a stress test, and write its run folder."""
    from ibsim.study.settings import settle

    out = out or settle(study, {}).out or DEFAULT_OUT
    with show.progress_bar() as progress:
        result = ibsim.run(
            study,
            country=country,
            population=population,
            households=households,
            scenario=scenario or None,
            history=history,
            method=method.value if method else None,
            rule=_pairs("--rule", rule, "default=liquidity"),
            set=_pairs("--set", set_, "anchor.pd=0.01"),
            anchor=anchor,
            paths=paths,
            months=months,
            seed=seed,
            threads=threads,
            out=out,
            progress=progress,
        )
    show.result(result, out)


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
    year: Annotated[int | None, _flag("YYYY", "Default: the year in the file's name.")] = None,
) -> None:
    """The Federal Reserve's Survey of Consumer Finances."""
    show.population(ibsim.import_scf(source, year=year, out=out), f"Wrote the population to {out}.")


@app.command("list")
def list_(
    topic: Annotated[Topic | None, Argument(help="Default: scenarios and rules.")] = None,
    country: Annotated[str, Option(metavar="CC", help="Whose parameters to show.")] = "IE",
    method: Method = Method.standard,
) -> None:
    """List the scenarios, rules or parameters that ship with ibsim."""
    tables = ibsim.catalogue(country, method.value)
    for name in [topic] if topic else [Topic.scenarios, Topic.rules]:
        show.listing(name.value, tables[name.value])
