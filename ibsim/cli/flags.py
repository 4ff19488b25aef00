"""The flags of ``run`` and ``caps``. ``None`` is a flag that was not given."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

DEFAULT_OUT = Path("ibsim-run")


class Methods(StrEnum):
    standard = "standard"
    ecb = "ecb"


class Responses(StrEnum):
    borrow_at_cap = "borrow_at_cap"
    no_loan = "no_loan"
    cheaper_house = "cheaper_house"
    use_savings = "use_savings"


def flag(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, show_default=False)


Study = Annotated[Path | None, Argument(help="A TOML file of settings; flags override it.")]
Country = Annotated[str | None, flag("CC", "Default: the population's, else IE.")]
Population = Annotated[Path | None, flag("DIR", "Default: synthetic households.")]
Households = Annotated[int | None, flag("N", "Synthetic households. Default: 20000.")]
Scenario = Annotated[
    list[str] | None,
    flag("NAME|FILE", "May be repeated. Default: baseline and the country's adverse one."),
]
History = Annotated[Path | None, flag("FILE", "The economy up to the start.")]
Method = Annotated[Methods | None, Option(help="Default: standard.")]
Rule = Annotated[list[str] | None, flag("SLOT=NAME", "See `ibsim list rules`.")]
Set = Annotated[list[str] | None, flag("KEY=VALUE", "See `ibsim list parameters`.", "--set")]
Anchor = Annotated[
    bool | None, Option(help="Move year 1 of the baseline onto the country's PD and LGD.")
]
Paths = Annotated[int | None, flag("N", "Macro paths. Default: 1000.")]
Months = Annotated[int | None, flag("N", "The horizon. Default: 36.")]
Seed = Annotated[int | None, flag("N", "Default: 0.")]
Threads = Annotated[int | None, flag("N", "Default: all cores.")]
Out = Annotated[Path | None, flag("DIR", f"The run folder. Default: {DEFAULT_OUT}.")]

Ltv = Annotated[str | None, flag("X", "Cap on loan to value, such as 0.9 or 90%.")]
Dsti = Annotated[str | None, flag("X", "Cap on debt service to income, such as 0.4.")]
Dti = Annotated[str | None, flag("X", "Cap on debt to annual income, such as 4.")]
Maturity = Annotated[int | None, flag("MONTHS", "Longest term of a new loan.")]
Allowance = Annotated[str | None, flag("X", "Share of lending that may exceed the caps.")]
Response = Annotated[Responses | None, Option(help="Default: borrow_at_cap.")]
NewLendingMonths = Annotated[int | None, flag("N", "What counts as new lending. Default: 48.")]
SecondRound = Annotated[bool | None, Option(help="Feed the lending cut back to the economy.")]
