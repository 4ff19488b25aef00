"""Invented releases of the HFCS and the SHIW, in the surveys' own layouts."""

import re

import numpy as np
import numpy_financial as npf
import pandas as pd

YEARS = {1: 2010, 2: 2014, 3: 2017, 4: 2021}

# A couple with a child. They have every kind of asset and loan that Table 1 and the H file know.
FAMILY = {
    "h": {"hw0010": 1000, "hb0800": 200_000, "hi0220": 1500, "hc1270": 1}
    | {"hg0110": 1200, "hg0210": 600, "hg0310": 4200}
    | {"hb1701": 120_000, "hb1901": 3.0, "hb2001": 900, "hb1801": 1, "hb1401": 160_000}
    | {"hb1301": -2, "hb1601": 25, "hb1711": 20}
    | {"hb1702": 24_000, "hb1902": 5.0, "hb2002": 300, "hb1802": 2, "hb1602": -4, "hb1712": -4}
    | {"hb2100": 6000, "hb2200": 100}
    | {"hb37011": 50_000, "hb39011": 2.0, "hb40011": 400, "hb38011": 2}
    | {"hb2801": 160_000, "hb2701": 50}
    | {"hc0801": 5000, "hc0901": 6.0, "hc1001": 200, "hc0320": 700},
    "d": {"da1110": 250_000, "da1120": 80_000, "da2100": 60_000, "da2101": 10_000}
    | {"da2103": 2000, "da2105": 3000, "da2104": 20_000, "da2107": 5000, "docogood": 18_000}
    | {"dl1100": 200_000, "dl1110": 150_000, "dl1120": 50_000, "dl1200": 5700, "dl1220": 700}
    | {"dl2100": 1700, "dl2110": 1300, "dl2120": 400, "dl2200": 200},
    "p": [
        {"ra0200": 1, "ra0300": 42, "pa0100": 2, "pa0200": 5, "pe0100a": 1, "pg0110": 36_000}
        | {"pg0210": 12_000},
        {"ra0200": 2, "ra0300_b": 35, "pa0100": 3, "pa0200": 3, "pe0100a": 3, "pg0110": 6000}
        | {"pg0510": 9600, "ra0400": "OTH"},
        {"ra0200": 2, "ra0300": 7},
    ],
}
TENANT = {
    "h": {"hw0010": 3000, "hb2300": 450, "hi0220": 600},
    "d": {"docogood": 7200},
    "p": [{"ra0200": 2, "ra0300": 70, "pa0100": 4, "pa0200": 1, "pe0100a": 5, "pg0310": 14_400}],
}
_NOT_YET = {
    1: r"hb171\d|hb371\d+|hi0220|docogood|dl2120|dl12[12]0|hc1270",
    2: r"hb171\d|hb371\d+|docogood|hc1270",
    3: "hc1270",
    4: "",
}


def mortgagor(rng):
    balance, percent = round(rng.uniform(2e4, 2e5)), round(rng.uniform(1, 5), 2)
    years, age = int(rng.integers(5, 25)), int(rng.integers(0, 8))
    payment = round(npf.pmt(percent / 1200, 12 * years, -balance))
    home = round(balance / rng.uniform(0.3, 1.1))
    worker = {"ra0200": 1, "ra0300": 40, "pa0100": 1, "pa0200": 3, "pe0100a": 1}
    return {
        "h": {"hw0010": round(rng.uniform(100, 900), 2), "hb0800": home, "hi0220": 900}
        | {"hb1701": balance, "hb1901": percent, "hb2001": payment, "hb1801": rng.integers(1, 3)}
        | {"hb1401": balance + 5000 * age, "hb1301": -age, "hb1601": years + age, "hb1711": years},
        "d": {"da1110": home, "da2100": 3000, "da2101": 3000, "docogood": 10_800}
        | dict.fromkeys(["dl1100", "dl1110"], balance)
        | dict.fromkeys(["dl2100", "dl2110"], payment),
        "p": [worker | {"pg0110": round(12 * payment * rng.uniform(2, 5))}],
    }


def hfcs(wave=4, households=(FAMILY, TENANT), countries=("IE", "PT"), implicates=5):
    """Each file by its name. ``hb1301`` is given as years from the survey's.

    Every country has the same household numbers. Deposits rise by 100 with each implicate.
    """
    rows = {"h": [], "d": [], "p": []}
    for country in countries:
        for number, household in enumerate(households, 1):
            keys = {"id": f"{country}{number:010}", "survey": wave, "sa0010": number}
            keys["sa0100"] = country
            rows["h"].append(keys | {"sa0200": YEARS[wave]} | household["h"])
            rows["d"].append(keys | household["d"])
            for place, person in enumerate(household["p"], 1):
                own = {"id": f"{keys['id']}{place:02}", "hid": keys["id"], "ra0010": place}
                rows["p"].append(keys | own | {"ra0400": country} | person)
    always = {"h": FAMILY["h"], "d": FAMILY["d"], "p": FAMILY["p"][0]}
    files = {}
    for kind, found in rows.items():
        frame = pd.DataFrame(found)
        frame = frame.reindex(columns=list(dict.fromkeys([*frame, *always[kind]])))
        if kind == "h":
            frame["hb1301"] += YEARS[wave]
        frame = frame.drop(columns=[n for n in frame if re.fullmatch(_NOT_YET[wave], n)])
        if wave < 3:  # loans on other property are not yet told apart by property
            frame = frame.rename(columns=lambda name: re.sub(r"(hb\d{3})1(\d)$", r"\1\2", name))
        for n in range(1, implicates + 1):
            more = {
                name: frame[name] + 100 * (n - 1) for name in ("da2100", "da2101") if kind == "d"
            }
            files[f"{kind}{n}"] = _spelt(frame.assign(im0100=n, **more), wave)
    return {stem if wave == 2 else stem.upper(): frame for stem, frame in files.items()}


def _spelt(frame, wave):
    def name(column):
        if wave == 4 or (wave == 2 and column in ("id", "hid", "survey")):
            return column
        return column.upper()

    return frame.rename(columns=name)


def hfcs_replicates(release, count=4):
    h = next(iter(release.values())).rename(columns=str.lower)
    draws = np.random.default_rng(0).integers(1, 4, (len(h), count)) / 2
    weights = {f"wr{n + 1:04}": h["hw0010"] * draws[:, n] for n in range(count)}
    return h[["id", "survey", "sa0010", "sa0100"]].assign(**weights)


def shiw(year=16):
    """An owner couple with four loans, and a retired tenant."""
    person = {"sex": 1, "staciv": 1, "studio": 7, "cit": 1, "nascreg": 3, "area5": 1, "nord": 1}
    people = [
        person | {"nquest": 7, "pesofit": 1.5, "eta": 40, "apqual": 2, "q": 1},
        person
        | {"nquest": 7, "pesofit": 1.5, "eta": 38, "apqual": 12, "q": 3, "nord": 2}
        | {"sex": 2, "studio": 5, "nascreg": None},
        person
        | {"nquest": 8, "pesofit": 0.5, "eta": 75, "apqual": 15, "q": 3}
        | {"staciv": 4, "area5": 4},
    ]
    earner = {"nord": 1, "yl": 0, "ym": 0, "ytp": 0, "yta1": 0}
    earners = [
        earner | {"nquest": 7, "yl": 24_000, "ym": 6000},
        earner | {"nquest": 8, "ytp": 12_000},
    ]

    def of_both(**columns):
        return pd.DataFrame({"nquest": [7, 8], **columns})

    def loans(*each):
        row = {f"{name}{suffix}": v for suffix, loan in each for name, v in loan.items()}
        return pd.DataFrame([{"nquest": 7} | row])

    home = {"tdebita": 100_000, "mutuoin": 120_000, "ltv": 80, "anmutuo": 1995 + year}
    home |= {"mutuodu": 25, "tipotax": 2, "taxvar": 2.1, "tmutuoab": 7200}
    top_up = {"tdebita": 11_400, "mutuoin": 12_000, "ltv": 0, "anmutuo": 2000 + year}
    top_up |= {"mutuodu": 10, "tipotax": 1, "taxfis": 0, "tmutuoab": 600}
    car = {"tdebita": 3000, "anmutuo": 1999 + year, "mutuodu": 4, "tipotax": 3, "tmutuoab": 1200}
    return {
        f"carcom{year}": pd.DataFrame(people),
        f"rper{year}": pd.DataFrame(earners),
        f"q{year}d": of_both(
            godabit=[1, 2],
            valabit=[4e5, 9e4],
            quopro=[50, None],
            tfitto=[None, 300],
            ritardo=[1, None],
        ),
        # 30,000 earned, 1,200 of rents, 9,600 of imputed rent, 50 on deposits, 3,000 on loans
        f"rfam{year}": of_both(y=[37_850, 12_000], yca2=[9600, 0], ycf1=[50, 0], ycf4=[3000, 0]),
        f"risfam{year}": of_both(cn=[24_000, 9600]),
        f"ricfam{year}": of_both(af1=[5000, 0], af2=[1000, 0], af3=[2000, 0], ar1=[260_000, 0]),
        f"debiti{year}": of_both(pfcarte=[0, 0], pfcc=[0, 400]),
        "alld2_res": loans((11, home), (12, top_up)).assign(debgar11_1=1, debgar12_1=0),
        "alld2_aimm": loans((21, home | {"tdebita": 30_000, "tipotax": 3})),
        "alld2_fam": loans((31, car)),
    }


def written(release, folder, suffix=".csv"):
    folder.mkdir(parents=True, exist_ok=True)
    for stem, frame in release.items():
        path = folder / f"{stem}{suffix}"
        if suffix == ".dta":
            frame.to_stata(path, write_index=False, version=118)
        elif suffix == ".parquet":
            frame.to_parquet(path)
        else:
            frame.to_csv(path, index=False)
    return folder


def damage(path, at, cut, junk):
    content = path.read_bytes()
    at %= len(content)
    path.write_bytes(content[:at] + junk + content[at + cut :])
