"""Who is hit: a run's figures over the whole horizon, by cohort. See docs/reports.md."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from ibsim.arrays import Flags, Floats, Integers
from ibsim.engine.outputs import batch_of
from ibsim.errors import InputError, refusal
from ibsim.reporting.disclosure import Disclosure, View
from ibsim.reporting.traits import COARSER, Traits
from ibsim.risk.sampling import ratio, ratio_or_nan
from ibsim.study.microdata import AT_RISK, KEYS, RENAMED, batch_columns
from ibsim.study.result import Result


class Cohorts:
    """A run's mortgages, ready to be cut by any of their traits."""

    def __init__(self, result: Result, min_households: int | None = None) -> None:
        if min_households is None:
            given = {entry["name"]: entry["value"] for entry in result.record["parameters"]}
            min_households = int(given["report.min_households"])
        self.min_households, self._result = min_households, result
        mortgages, households = result.mortgages, result.households
        self._runs = result.summary[list(KEYS)].drop_duplicates(ignore_index=True)
        ids = [name for name in ("household_id", "implicate") if name in households]
        loans = _first_run(mortgages, "mortgages", self._runs, [*ids, "loan_id"])
        homes = _first_run(households, "households", self._runs, ids)
        self._owner = pd.MultiIndex.from_frame(homes[ids]).get_indexer(
            pd.MultiIndex.from_frame(loans[ids])
        )
        if (self._owner < 0).any():
            raise _edited("households")

        self._weight, exposure = loans["weight"].to_numpy(), self._of_loans("exposure")
        # A household with mortgages in two cohorts is shared between them by its balances.
        balance = loans["balance"].to_numpy(np.float64)
        self._share = balance / np.bincount(self._owner, balance)[self._owner]
        self.traits = Traits(loans, homes, self._owner, self._weight * self._share, result.record)
        counts = (self._weight > 0) & (exposure > 0).all(axis=0)
        sampled = np.where(counts, pd.factorize(loans["household_id"])[0], -1)
        self._disclosure = Disclosure(
            sampled, lambda key: self.traits[key].codes, min_households, COARSER
        )
        self._amounts = self._per_mortgage()
        self._batch_sizes = np.bincount(batch_of(np.arange(self._paths), self._paths))
        self._batches = {
            name: sparse.csr_array(mortgages[batch_columns(name, self._paths)].to_numpy())
            for name in ("defaulted_exposure", "loss")
        }

    @property
    def _paths(self) -> int:
        return self._result.record["settings"]["paths"]

    @property
    def book_is_too_small(self) -> bool:
        return bool(self._disclosure.too_few(())[0])

    def table(self, by: Sequence[str]) -> pd.DataFrame:
        """By columns as a user names them."""
        columns = dict(map(self.traits.find, by))
        if len(set(columns.values())) < len(by):
            raise refusal(f"--by {', '.join(by)}", "a column is named twice", "Name it once")
        if self.min_households > 1 and "household_id" in columns:
            fault = "every cohort would be one household, and be withheld"
            raise refusal("--by household_id", fault, "Read households.parquet instead")
        return self.table_of(columns)

    def table_of(self, columns: Mapping[str, str]) -> pd.DataFrame:
        """``columns`` maps each heading to the key of its trait."""
        view: View = tuple(sorted(columns.values()))
        cells, withheld = self._disclosure.cells(view), self._disclosure.withheld(view)
        example = np.unique(cells, return_index=True)[1]
        traits = {name: self.traits[key] for name, key in columns.items()}
        order = np.lexsort([example, *(t.codes[example] for t in reversed(traits.values()))])
        runs, cell = len(self._runs), np.tile(order, len(self._runs))
        run = np.repeat(np.arange(runs), len(order))
        figures = self._figures(cells, len(order)).iloc[run * len(order) + cell]
        figures = figures.reset_index(drop=True).mask(pd.Series(withheld[cell]), axis=0)
        figures["withheld"] = withheld[cell]
        labels = {
            name + RENAMED * (name in (*KEYS, *figures)): trait.labels[trait.codes[example[cell]]]
            for name, trait in traits.items()
        }
        keys = self._runs.iloc[run].reset_index(drop=True)
        return pd.concat([keys, pd.DataFrame(labels), figures], axis=1)

    def withheld(self, *keys: str) -> Flags:
        """For each mortgage, whether its cell in that table is withheld."""
        view = tuple(sorted(keys))
        return self._disclosure.withheld(view)[self._disclosure.cells(view)]

    def too_few(self, key: str) -> Flags:
        """For each mortgage, whether its cohort is itself too small."""
        return self._disclosure.too_few((key,))[self._disclosure.cells((key,))]

    def _of_loans(self, name: str) -> Floats:
        """By run and mortgage, as ``_of_owners`` is."""
        return self._result.mortgages[name].fillna(0).to_numpy().reshape(len(self._runs), -1)

    def _of_owners(self, name: str) -> Floats:
        values = self._result.households[name].fillna(0).to_numpy()
        return values.reshape(len(self._runs), -1)[:, self._owner]

    def _per_mortgage(self) -> dict[str, Floats]:
        """Amounts that add up over mortgages, before their weights."""
        owed = self._of_loans("outstanding_probability")
        on_book = self._share * self._of_owners("on_book_probability")
        amounts = {name: self._of_loans(name) for name in ("exposure", *AT_RISK)} | {
            "households": np.broadcast_to(self._share, owed.shape),
            "on_book": on_book,
            "negative_equity": on_book * self._of_owners("negative_equity_probability"),
        }
        for name in "starting_payment", "final_payment":
            amounts[name] = owed * self._of_loans(name)
        # Each household's own change, or a few very rich ones would make the cohort's.
        usual = self._of_owners("baseline_spending")
        amounts["spenders"] = on_book * (usual > 0)
        amounts["relative_spending"] = on_book * ratio(self._of_owners("final_spending"), usual)
        return {name: values.ravel() for name, values in amounts.items()}

    def _figures(self, cells: Integers, count: int) -> pd.DataFrame:
        """By run, and then by cell."""
        runs = len(self._runs)
        row = (count * np.arange(runs)[:, None] + cells).ravel()
        adder = sparse.csr_array((np.tile(self._weight, runs), (row, np.arange(len(row)))))
        total = {name: adder @ values for name, values in self._amounts.items()}
        defaults, losses = ((adder @ batches).toarray() for batches in self._batches.values())
        exposure, defaulted, loss = total["exposure"], total["defaulted_exposure"], total["loss"]
        lgd = ratio_or_nan(loss, defaulted)
        lgd_error = ratio_or_nan(self._error(losses - lgd[:, None] * defaults), defaulted)
        own_lgd = self._result.record["settings"]["method"] != "ecb"
        return pd.DataFrame(
            {
                "households": total["households"],
                "exposure": exposure,
                "pd": np.minimum(ratio_or_nan(defaulted, exposure), 1),
                "lgd": lgd,
                "loss": loss,
                "loss_rate": ratio_or_nan(loss, exposure),
                "share_of_losses": ratio_or_nan(
                    loss, loss.reshape(runs, -1).sum(axis=1).repeat(count)
                ),
                "payment_shock": ratio_or_nan(total["final_payment"], total["starting_payment"])
                - 1,
                "spending_change": ratio_or_nan(total["relative_spending"], total["spenders"]) - 1,
                "negative_equity_share": ratio_or_nan(total["negative_equity"], total["on_book"]),
                "pd_se": ratio_or_nan(self._error(defaults), exposure),
                "lgd_se": lgd_error if own_lgd else np.nan,
                "loss_se": self._error(losses),
                "pd_raw": np.minimum(ratio_or_nan(total["defaulted_exposure_raw"], exposure), 1),
                "lgd_raw": ratio_or_nan(total["loss_raw"], total["defaulted_exposure_raw"]),
            }
        )

    def _error(self, batch_means: Floats) -> Floats:
        """Of the mean over all paths. Batches are independent, though households are not."""
        sizes = self._batch_sizes
        if len(sizes) < 2:
            return np.full(len(batch_means), np.nan)
        apart = batch_means - np.average(batch_means, axis=1, weights=sizes)[:, None]
        return np.sqrt(apart**2 @ sizes / (len(sizes) - 1) / sizes.sum())


def _first_run(table: pd.DataFrame, name: str, runs: pd.DataFrame, ids: list[str]) -> pd.DataFrame:
    """Every run has the same rows in the same order, and the same traits."""
    size, rest = divmod(len(table), len(runs))
    if rest or not size:
        raise _edited(name)
    first = table.iloc[:size]
    for number, keys in runs.iterrows():
        rows = table.iloc[number * size : (number + 1) * size].set_axis(first.index)
        if not (rows[ids].equals(first[ids]) and (rows[list(KEYS)] == keys).all(axis=None)):
            raise _edited(name)
    return first


def _edited(name: str) -> InputError:
    fault = "its rows are not those that the run wrote"
    return refusal(f"{name}.parquet", fault, "Restore the file, or make the run again")
