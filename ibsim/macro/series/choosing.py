"""Pick the series that a user means, out of all that their files hold."""

from collections.abc import Sequence
from pathlib import PurePath

from ibsim.errors import Notes, refusal, suggest
from ibsim.macro.series.layouts import Offer, codes_in
from ibsim.tables.names import plain_name

_OTHER_NAMES = {
    "wages": ("compensation",),
    "consumption": ("real_consumption",),
    "shock": ("mp_median",),  # the monetary policy shock in Jarocinski and Karadi's files
}
_MOST_LISTED = 8


def matching(offers: Sequence[Offer], which: str) -> list[Offer]:
    """Those that ``which`` names: by column, else by file, else by codes of the publisher's key."""
    name, codes = plain_name(which), codes_in(which)
    tests = (
        lambda offer: name in (offer.name, plain_name(offer.key)),
        lambda offer: offer.name in (f"{name}_pct", *_OTHER_NAMES.get(name, ())),
        lambda offer: PurePath(offer.file).name == PurePath(which).name,
        lambda offer: offer.from_portal and bool(codes) and codes <= offer.codes,
    )
    return next((found for test in tests if (found := list(filter(test, offers)))), [])


def of_country(offers: Sequence[Offer], country: str | None) -> list[Offer]:
    """From a file of several countries, only the series of ``country`` and those of none."""
    kept = []
    for file in dict.fromkeys(offer.file for offer in offers):
        own = [offer for offer in offers if offer.file == file]
        known = {offer.country for offer in own if offer.country}
        if country and len(known) > 1:
            if country not in known:
                remedy = f"Choose a --country from {', '.join(sorted(known))}"
                raise refusal(file, f"there are no series for {country}", remedy)
            own = [offer for offer in own if offer.country in (country, None)]
        kept += own
    return kept


def choose(offers: Sequence[Offer], which: str, country: str | None, notes: Notes) -> Offer:
    found = matching(offers, which)
    if not found:
        remedy = suggest(plain_name(which), dict.fromkeys(offer.name for offer in offers))
        raise refusal(f"series {which}", "no column, file or key of the data matches this", remedy)
    return only(of_country(found, country), which, country, notes)


def only(found: Sequence[Offer], which: str, country: str | None, notes: Notes) -> Offer:
    if len(found) > 1:
        if len({offer.file for offer in found}) > 1:
            listed, remedy = [offer.file for offer in found], "Keep it in one, or name the `file`"
        elif len({offer.key for offer in found}) == 1:
            listed, remedy = [str(offer.country) for offer in found], "Choose a --country"
        else:
            listed = [offer.key for offer in found]
            remedy = "Choose a --country, or give --series NAME=KEY with enough codes of one key"
        listed = list(dict.fromkeys(listed))
        shown = "; ".join(listed[:_MOST_LISTED]) + "; ..." * (len(listed) > _MOST_LISTED)
        raise refusal(f"series {which}", f"{len(found)} series match this ({shown})", remedy)
    (offer,) = found
    if country and offer.country and offer.country.lower() not in codes_in(f"{country} {which}"):
        notes.warn(f"{offer} is for {offer.country}, not {country}.")
    return offer
