"""Importing the Survey of Consumer Finances, and the Fed's stress test on it."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ibsim
from tests.support import DATA, needs_data

SURVEY = DATA / "scf/scfp2022excel.zip"


@pytest.fixture
def extract():
    """Two invented families: a working couple with a mortgage, and a tenant out of work."""
    couple = {"YY1": 1, "MARRIED": 1, "OCCAT1": 1, "INCOME": 240_000, "NORMINC": 120_000}
    couple |= {"WAGEINC": 240_000, "HOUSES": 4e5, "MRTHEL": 2.2e5, "NH_MORT": 2e5, "PAYMORT1": 1300}
    tenant = {"YY1": 2, "MARRIED": 2, "OCCAT1": 4, "INCOME": 0, "NORMINC": 24_000, "RENT": 700}
    common = {"WGT": 100, "AGE": 40, "HHSEX": 1, "LF": 1, "LIQ": 5000, "FIN": 9000, "LATE60": 0}
    rows = [
        common | family | {"Y1": 10 * family["YY1"] + n}
        for family in (couple, tenant)
        for n in range(1, 6)
    ]
    return pd.DataFrame(rows).fillna(0)


def test_a_family_on_paper(extract):
    population = ibsim.import_scf(extract, year=2019)
    assert population.totals[["households", "mortgage_debt"]].tolist() == [1000, 500 * 2.2e5]
    members = population.members.query("implicate == 3")
    assert members["status"].tolist() == ["employed", "employed", "unemployed"]
    assert members["labour_income"].tolist() == [6500, 3500, 0]
    loans = population.loans.query("implicate == 3").set_index("loan_id")
    assert loans.loc["mortgage", ["balance", "payment", "rate"]].tolist() == [2e5, 1300, 0.0399]
    assert loans.loc["home_equity_line", ["balance", "lien"]].tolist() == [2e4, 2]
    assert population.imputed.query("column == 'loans.payment'")["rows"].tolist() == [5]


@pytest.mark.parametrize("name", ["scf2019.csv", "scf2019.csv.gz", "scfp2019.zip", "rscfp2019.dta"])
def test_every_format(extract, tmp_path, name):
    if name.endswith("dta"):
        extract.rename(columns=str.lower).to_stata(tmp_path / name, write_index=False)
    else:
        zipped = {"method": "zip", "archive_name": "SCFP2019.csv"} if "zip" in name else "infer"
        extract.to_csv(tmp_path / name, index=False, compression=zipped)
    assert_frame_equal(
        ibsim.import_scf(tmp_path / name).loans, ibsim.import_scf(extract, year=2019).loans
    )


def test_the_ids_of_1989(extract):
    old = extract.rename(columns={"YY1": "XX1", "Y1": "X1"}).drop(columns="NORMINC")
    assert ibsim.import_scf(old, year=1989).totals["annual_income"] == 500 * 240_000


def test_reported_arrears_are_never_an_input(extract):
    late, punctual = (ibsim.import_scf(extract.assign(LATE60=n, LATE=n)) for n in (1, 0))
    for name in "households", "members", "loans":
        assert_frame_equal(getattr(late, name), getattr(punctual, name))


def test_refusals(extract):
    with pytest.raises(ibsim.InputError, match="missing: WGT"):
        ibsim.import_scf(extract.drop(columns="WGT"))
    with pytest.raises(ibsim.InputError, match=r"row 1, column Y1.*does not fit"):
        ibsim.import_scf(extract.assign(Y1=range(10)))


@pytest.fixture(scope="module")
def survey():
    return ibsim.import_scf(SURVEY)


@needs_data
def test_the_totals_of_2022(survey):
    assert survey.households.groupby("household_id").size().value_counts().to_dict() == {5: 4595}
    assert round(survey.totals["households"]) == 131_306_389
    assert round(survey.totals["mortgage_debt"] / 1e9, 1) == 11_770.8
    assert round(survey.totals["house_value"] / 1e9, 1) == 40_854.0
    first = survey.loans.query("loan_id == 'mortgage'").merge(survey.households)
    assert round(first["balance"] @ first["weight"] / 1e9, 1) == 11_568.2


@needs_data
def test_the_feds_scenarios_on_the_survey(survey):
    scenarios = ["fed-2026-baseline", "fed-2026-severely-adverse"]
    summary = ibsim.run(population=survey, scenario=scenarios, paths=128).summary
    baseline, severe = (
        summary.loc[summary["scenario"] == name, "pd"].to_numpy() for name in scenarios
    )
    assert summary["pd"].equals(summary["pd_raw"]), "the US is not anchored"
    assert 0.002 < baseline[0] < 0.02
    assert baseline[2] >= baseline[0] / 2
    assert 1 - (1 - severe).prod() >= 2 * (1 - (1 - baseline).prod())
