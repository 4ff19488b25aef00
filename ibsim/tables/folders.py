"""Write a folder whole or not at all, and never over something that is not ours."""

import os
import shutil
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from ibsim.errors import refusal


def check_destination(folder: Path, kind: str, is_ours: Callable[[Path], bool]) -> None:
    """Refuse a destination that cannot be written, or that holds anything but a ``kind``."""
    remedy = "Name a new or empty folder with --out"
    target = folder.resolve()
    if Path.cwd().resolve().is_relative_to(target):
        raise refusal(folder, "the output cannot replace the working folder", remedy)
    above = next(parent for parent in target.parents if parent.exists())
    if not above.is_dir() or not os.access(above, os.W_OK):
        raise refusal(folder, f"{above} is not a folder that can be written to", remedy)
    if target.exists() and (not target.is_dir() or (any(target.iterdir()) and not is_ours(target))):
        raise refusal(folder, f"this exists and is not {kind}, so it is left alone", remedy)


@contextmanager
def staged(folder: Path, ours: Collection[str] = ()) -> Iterator[Path]:
    """Yield a hidden folder to fill, which then takes the place of ``folder``.

    Files of the old folder that the new one does not replace are moved across, unless they are
    ``ours``: those would be stale.
    """
    folder = folder.resolve()
    stem = f".{folder.name}.{uuid.uuid4().hex[:8]}"
    draft, old = folder.with_name(f"{stem}.partial"), folder.with_name(f"{stem}.old")
    try:
        draft.mkdir(parents=True)
        yield draft
        if folder.exists():
            folder.rename(old)
        draft.rename(folder)
    except OSError as error:
        remedy = "Free some space, close any program that has it open, or choose another --out"
        raise refusal(folder, f"cannot be written ({error.strerror or error})", remedy) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        if old.exists():
            _retire(old, folder, ours)


def _retire(old: Path, folder: Path, ours: Collection[str]) -> None:
    if not folder.exists():  # stopped between the two renames
        old.rename(folder)
        return
    for entry in old.iterdir():
        if entry.name not in ours and not (folder / entry.name).exists():
            entry.rename(folder / entry.name)
    shutil.rmtree(old, ignore_errors=True)
