"""Turn a text file's bytes into text: Unicode, or else a Windows code page."""

import codecs
import re
import unicodedata

from ibsim.errors import Notes, refusal

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SIGNS = set("€£¥§°–—‘’‚“”„«»…•·×±©®™²µ\xa0")  # noqa: RUF001
# A word is plausible if one language has all of its letters. Detectors that work from letter
# frequencies have too little to go on in a table of numbers.
_WESTERN = ("äöüßé", "àâæçéèêëîïôœùûü", "áéíóúñüºª", "áàâãçéêíóôõúºª", "àèéìíòóùúçï", "åäöæøéõüšž")
_ALPHABETS = {
    "windows-1252": (*_WESTERN, "áðéíóúýþæö"),
    "windows-1250": (*_WESTERN, "ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "windows-1257": (*_WESTERN, "āčēģīķļņšūž", "ąčęėįšųūž"),
    "windows-1253": ("αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋΐΰ",),
    "windows-1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяієї",),
}
_USUAL = "windows-1252"
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]*")
_ANY_WESTERN = re.compile(r"(?=.*[A-Za-z])[A-Za-zÀ-ÖØ-öø-ÿ]+")
_SETTING = "--read encoding="


def decode(content: bytes, place: object, code_page: str | None, notes: Notes) -> str:
    encoding = _unicode_form(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            fault = f"the text is marked as {encoding.upper()[:6].strip('-')}, but is not"
            raise refusal(_line(place, content, error.start), fault, "Save it again") from error
        text = _from_code_page(content, place, code_page, notes)
    if "\0" in text:
        raise refusal(
            place,
            "it holds NUL bytes, so it is not text",
            "Save it as CSV, xlsx, Parquet, Stata or SAS",
        )
    return text.removeprefix("\ufeff").removesuffix("\x1a")


def _unicode_form(content: bytes) -> str | None:
    if marked := [name for mark, name in _MARKS.items() if content.startswith(mark)]:
        return marked[0]
    head = content[:400]
    for encoding, high_bytes in ("utf-16-le", head[1::2]), ("utf-16-be", head[::2]):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    return None


def _from_code_page(content: bytes, place: object, code_page: str | None, notes: Notes) -> str:
    if b"\0" in content:
        return "\0"
    encoding = code_page or _likely_code_page(content, place, notes)
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        where = _line(place, content, getattr(error, "start", 0))
        remedy = f"Name its code page with {_SETTING}NAME, or save it as 'CSV UTF-8'"
        raise refusal(where, f"the text is neither UTF-8 nor {encoding}", remedy) from error


def _likely_code_page(content: bytes, place: object, notes: Notes) -> str:
    lines = (line for line in content.splitlines() if not line.isascii())
    words = list(dict.fromkeys(word for line in lines for word in _FOREIGN_WORD.findall(line)))
    fitting = [page for page in _ALPHABETS if all(_is_plausible(word, page) for word in words)]
    if not fitting and all(_ANY_WESTERN.fullmatch(w.decode(_USUAL, "replace")) for w in words):
        fitting = [_USUAL]
    readings = {tuple(word.decode(page) for word in words) for page in fitting}
    if _USUAL not in fitting and len(readings) != 1:
        odd = next(word for word in words if not _is_plausible(word, _USUAL))
        pages = fitting or [*_ALPHABETS][:3]
        choices = " or ".join(f"'{odd.decode(page, 'replace')}' ({page})" for page in pages)
        raise refusal(
            _line(place, content, content.index(odd)),
            f"the text is not UTF-8, and its code page is ambiguous: it could say {choices}",
            f"Name it, as in {_SETTING}{pages[0]}, or save the file as 'CSV UTF-8'",
        )
    page = fitting[0]
    doubtful = [word for word in words if len({word.decode(other) for other in fitting}) > 1]
    (notes.warn if doubtful else notes.assume)(
        f"{place} is not UTF-8, and is read as {page}. If '{(doubtful or words)[0].decode(page)}' "
        f"is misspelt, name its code page with {_SETTING}NAME."
    )
    return page


def _is_plausible(word: bytes, page: str) -> bool:
    text = word.decode(page, "replace")
    if re.search(r"\w[£¥§©®±²]\w|^£[^\W\d]", text):
        return False
    for part in re.split(f"[{''.join(_SIGNS)}]", text):
        foreign = [letter for letter in part.lower() if not letter.isascii()]
        if foreign and not any(set(foreign) <= set(letters) for letters in _ALPHABETS[page]):
            return False
        is_latin = bool(foreign) and unicodedata.name(foreign[0]).startswith("LATIN")
        all_foreign = len(foreign) == len(part)
        if foreign and (all_foreign and len(part) > 3 if is_latin else not all_foreign):
            return False
    return True


def _line(place: object, content: bytes, offset: int) -> str:
    return f"{place}, row {len(content[: offset + 1].splitlines())}"
