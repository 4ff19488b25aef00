"""The command and its groups. The modules of ``commands`` fill them."""

from typing import Annotated

import typer
from typer import Option

import ibsim

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
importers = typer.Typer(
    no_args_is_help=True, help="Make a population from a survey or a loan tape."
)
fits = typer.Typer(no_args_is_help=True, help="Estimate a part of the model on your own data.")
app.add_typer(importers, name="import")
app.add_typer(fits, name="fit")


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
