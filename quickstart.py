"""Set ibsim up in .venv, if that is not done yet, and then use it. Needs only Python 3.11 or later.

    python3 quickstart.py run [FLAGS]     any ibsim command
    python3 quickstart.py test [FLAGS]    the tests

IBSIM_VENV names another folder for the environment.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent


def environment(extras: str) -> Path:
    """The environment's Python, with the project installed as pyproject.toml now describes it."""
    folder = Path(os.environ.get("IBSIM_VENV", ROOT / ".venv")).resolve()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    recipe = (ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{extras}".encode()
    done = folder / f"installed-{hashlib.sha256(recipe).hexdigest()[:12]}"
    if not done.exists():
        print(f"Setting up {folder} ...", flush=True)
        if not python.exists():
            venv.create(folder, with_pip=True)
        if subprocess.call([python, "-m", "pip", "install", "-q", "-e", f"{ROOT}{extras}"]):
            sys.exit("The installation failed; pip's message is above.")
        done.touch()
    return python


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["test"]:
        return subprocess.call([environment("[test]"), "-m", "pytest", *arguments[1:]], cwd=ROOT)
    return subprocess.call([environment(""), "-m", "ibsim", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
