"""Names of columns and categories, whatever their letter case and spacing."""

import re
import unicodedata

_PERCENT = re.compile(r"[\s_,]*[(\[]?(?:in\s+)?%[)\]]?$")


def plain_name(name: object) -> str:
    """In lower case, with underscores for spaces and hyphens. ``Rate (%)`` is ``rate_pct``."""
    return re.sub(r"[\s\-]+", "_", _PERCENT.sub("_pct", str(name).strip().lower()))


def bare_name(name: object) -> str:
    """Letters and digits alone, so that ``HouseValue`` and ``house value`` are one name."""
    return re.sub(r"[\W_]+", "", plain_name(unicodedata.normalize("NFKC", str(name))))
