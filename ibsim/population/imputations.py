"""An importer's count of the values that it had to supply."""

import numpy as np

from ibsim.arrays import Flags
from ibsim.population.sample import Imputation


class Imputations(list[Imputation]):
    def note(self, column: str, rows: Flags | int, method: str) -> None:
        if count := int(np.sum(rows)):
            self.append(Imputation(column=column, rows=count, method=method))
