"""Invented loans, written out in each of the agencies' layouts.

The positions here are typed from the agencies' guides, apart from those that ibsim reads by.
"""

from dataclasses import dataclass, field

import numpy_financial as npf


def month(year, within):
    return 12 * year + within - 1


@dataclass
class Loan:
    id: str = "100000000001"
    amount: int = 200_000
    rate: float = 6.0
    term: int = 360
    first_payment: int = month(2015, 3)
    ltv: int | str = 80
    dti: int | str = 40
    borrowers: int = 2
    occupancy: str = "P"
    insurance: int | str = ""
    until: int = month(2018, 12)
    exit: str = ""
    reports: dict = field(default_factory=dict)
    """By month, what that month's report has in place of the usual."""

    def balance(self, at):
        payment = npf.pmt(self.rate / 1200, self.term, self.amount)
        paid = max(at - self.first_payment + 1, 0)
        return round(-float(npf.fv(self.rate / 1200, paid, payment, self.amount)), 2)

    def history(self):
        for at in range(self.first_payment - 1, self.until + 1):
            age = at - self.first_payment + 1
            report = {"at": at, "age": age, "left": self.term - age, "rate": self.rate}
            report |= {"balance": self.balance(at) if age > 5 else "", "late": 0, "modified": "N"}
            report |= {"exit": self.exit * (at == self.until), "free": "", "ltv": 999, "more": {}}
            yield report | self.reports.get(at, {})


def _date(at, form):
    return form.format(year=at // 12, month=f"{at % 12 + 1:02}")


def _line(width, cells):
    return "|".join(str(cells.get(position, "")) for position in range(1, width + 1)) + "\n"


def fannie_acquisition(loan):
    first, made = (_date(loan.first_payment - n, "{month}/{year}") for n in (0, 2))
    cells = [loan.id, "R", "A BANK, N.A.", loan.rate, loan.amount, loan.term, made, first]
    cells += [loan.ltv, loan.ltv, loan.borrowers, loan.dti, 720, "N", "P", "SF", 1, loan.occupancy]
    return _line(25, dict(enumerate([*cells, "OH", "045", loan.insurance, "FRM"], 1)))


def fannie_performance(loan):
    return "".join(
        _line(
            31,
            {1: loan.id, 2: _date(r["at"], "{month}/01/{year}"), 4: r["rate"], 5: r["balance"]}
            | {6: r["age"], 7: r["left"], 11: r["late"], 12: r["modified"], 13: r["exit"]}
            | {27: r["free"]},
        )
        for r in loan.history()
    )


def fannie_one_file(loan, width=108):
    first, made = (_date(loan.first_payment - n, "{month}{year}") for n in (0, 2))
    terms = {2: loan.id, 5: "A BANK, N.A.", 8: loan.rate, 10: loan.amount, 13: loan.term, 14: made}
    terms |= {15: first, 20: loan.ltv, 21: loan.ltv, 22: loan.borrowers, 23: loan.dti, 24: 720}
    terms |= {26: "N", 27: "P", 30: loan.occupancy, 31: "OH", 34: loan.insurance, 35: "FRM"}
    return "".join(
        _line(
            width,
            terms
            | {3: _date(r["at"], "{month}{year}"), 9: r["rate"], 12: r["balance"] or "0.00"}
            | {16: r["age"], 17: r["left"], 40: f"{r['late']:0>2}", 42: r["modified"]}
            | {44: r["exit"], 63: r["free"]}
            | ({9: "", 12: "0.00", 17: "", 40: "XX"} if r["exit"] else {})
            | r["more"],
        )
        for r in loan.history()
    )


def freddie_origination(loan, width=32, more=()):
    cells = {1: 720, 2: _date(loan.first_payment, "{year}{month}"), 3: "N", 8: loan.occupancy}
    cells |= {6: loan.insurance or "000", 9: loan.ltv or 999, 10: loan.dti or 999, 11: loan.amount}
    cells |= {12: loan.ltv or 999, 13: loan.rate, 16: "FRM", 17: "OH", 20: f"F{loan.id}", 21: "P"}
    cells |= {22: loan.term, 23: f"{loan.borrowers:02}", 24: "A BANK, N.A.", 30: 2, 31: "N"}
    return _line(width, cells | dict(more))


def freddie_performance(loan, width=32):
    return "".join(
        _line(
            width,
            {1: f"F{loan.id}", 2: _date(r["at"], "{year}{month}"), 3: r["balance"], 4: r["late"]}
            | {5: r["age"], 6: r["left"], 8: r["modified"].strip("N"), 9: r["exit"], 11: r["rate"]}
            | {12: r["free"] or "0.00", 26: r["ltv"]},
        )
        for r in loan.history()
    )


LAYOUTS = {
    "fannie, two files": {"a.txt": fannie_acquisition, "b.txt": fannie_performance},
    "fannie, one file": {"b.txt": fannie_one_file},
    "freddie": {"a.txt": freddie_origination, "b.txt": freddie_performance},
}


def write(folder, layout, loans):
    folder.mkdir(exist_ok=True)
    for name, lines in LAYOUTS[layout].items():
        (folder / name).write_text("".join(map(lines, loans)), encoding="utf-8")
    return folder
