"""Keep numba's machine code on disk for the next run."""

import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs


def cached(dispatcher: Any, *sources: str) -> Any:
    """Let a numba function load from disk. ``sources`` are globs of all the files that it calls."""
    if folder := cache_folder(sources):
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = theirs
    return dispatcher


def fingerprint(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[
        :16
    ]


@cache
def cache_folder(patterns: tuple[str, ...]) -> Path | None:
    """A folder named after the source, since numba misses changes to callees in other files.

    ``None`` if none can be written to.
    """
    sources = sorted(path for glob in patterns for path in Path(__file__).parent.glob(glob))
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("ibsim")
    folder = Path(root, fingerprint(b"".join(path.read_bytes() for path in sources)))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
