"""The importers of loan tapes."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from ibsim.cli import flags, show
from ibsim.cli.app import importers
from ibsim.errors import refusal

Files = Annotated[
    list[Path], Argument(help="Origination and performance files, or their folder or zip.")
]
AsOf = Annotated[str | None, flags.flag("YYYY-MM", "Default: the month in which the files end.")]
Donor = Annotated[
    Path | None,
    flags.flag("DIR", "Lends members and savings. Default: the country's synthetic population."),
]
Index = Annotated[
    Path | None, flags.flag("FILE", "house_prices and wages by date. Default: the US's, or none.")
]
Seed = Annotated[int, flags.flag("N", "For the draw of donors. Default: 0.")]


@importers.command()
def fannie(
    source: Files,
    out: flags.PopulationOut,
    as_of: AsOf = None,
    donor: Donor = None,
    index: Index = None,
    seed: Seed = 0,
    read: flags.Read = None,
) -> None:
    """Fannie Mae's single-family loans, in the two-file or the one-file layout."""
    _import("import_fannie", locals())


@importers.command()
def freddie(
    source: Files,
    out: flags.PopulationOut,
    as_of: AsOf = None,
    donor: Donor = None,
    index: Index = None,
    seed: Seed = 0,
    read: flags.Read = None,
) -> None:
    """Freddie Mac's single-family loans."""
    _import("import_freddie", locals())


@importers.command()
def table(
    source: Annotated[Path, Argument(help="A table with a row per loan.")],
    map: Annotated[
        Path | None, flags.flag("FILE", "Its columns, units and codes, as TOML.", "--map")
    ] = None,
    out: Annotated[Path | None, flags.flag("DIR", "The folder to write the population to.")] = None,
    country: Annotated[str | None, flags.flag("CC", "Default: the map's.")] = None,
    as_of: Annotated[str | None, flags.flag("YYYY-MM", "Default: the map's.")] = None,
    donor: Donor = None,
    index: Index = None,
    seed: Seed = 0,
    read: flags.Read = None,
) -> None:
    """Any flat loan tape. With no map, draft one for you to correct."""
    if map is None:
        _draft(source, out, country=country, as_of=as_of, read=flags.read_settings(read))
    elif out is None:
        raise refusal("--out", "this is missing", "Name the folder to write the population to")
    else:
        _import("import_table", locals())


def _import(function: str, given: dict[str, Any]) -> None:
    """Each flag has the name of the function's argument."""
    from ibsim.api import tapes

    population = getattr(tapes, function)(**given | {"read": flags.read_settings(given["read"])})
    show.population(population, f"Wrote the population to {given['out']}.")


def _draft(source: Path, out: Path | None, **settings: Any) -> None:
    """The draft goes beside the population's folder, which has to stay free for the import."""
    from ibsim.api.tapes import draft_map

    file = (out.parent if out else Path()) / f"{source.name.split('.')[0]}.map.toml"
    if out and out.suffix.lower() == ".toml":
        file = out
    text = draft_map(source, out=file, **settings)
    guesses = text.count("\nconfirm = ")
    print(text)
    print(f"Imported nothing yet. Wrote this draft map to {file}; guesses to confirm: {guesses}.")
    print(f"Correct it, then run this again with --map {file}")
