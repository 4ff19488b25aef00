"""Does importing grow in step with the file, and within memory? Run from the project's root:

    python -m benchmarks.importing [GIGABYTES]

It writes a loan history of that size (2 by default) to a temporary folder, in each of Fannie
Mae's layouts. Each import runs in a process of its own. Keep the machine otherwise idle.
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import ibsim
from ibsim.api.tapes import import_fannie
from tests.agency_files import LAYOUTS, Loan, month, write

GIGABYTE = 10**9
MOST_SLOWDOWN = 12
HOUSEHOLDS_PER_GIGABYTE = 250_000
_ID = "#" * 12


def write_history(folder, layout, size):
    """Copies of 200 loans under new ids. As in real files, a history has 60 months on average."""
    rng, loans = np.random.default_rng(0), []
    for _ in range(200):
        start, months = month(2012, 1) + int(rng.integers(0, 24)), int(rng.integers(10, 200))
        terms = {"amount": 1000 * int(rng.integers(50, 500)), "rate": rng.integers(24, 48) / 8}
        terms |= {"ltv": int(rng.integers(40, 97)), "dti": int(rng.integers(15, 50))}
        until = min(start + months, month(2018, 12))
        ending = {"until": until, "exit": "01" * (until < month(2018, 12))}
        loans.append(Loan(_ID, first_payment=start, **terms, **ending))
    texts = {name: [lines(loan) for loan in loans] for name, lines in LAYOUTS[layout].items()}
    count = round(size / np.mean([len(text) for text in texts["b.txt"]]))
    folder.mkdir()
    for name, copies in texts.items():
        with (folder / name).open("w", encoding="utf-8", newline="") as file:
            for n in range(count):
                file.write(copies[n % len(copies)].replace(_ID, str(10**11 + n)))
    return folder


def write_population(folder, households):
    population = ibsim.synth("IE", households)
    folder.mkdir()
    for name in "households", "members", "loans":
        getattr(population, name).to_csv(folder / f"{name}.csv", index=False)
    return folder


def peak_memory():
    """Of this process, in bytes."""
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def import_history(folder):
    return import_fannie(folder, out=folder.with_name("population"))


def _measure(work, folder, warm_up):
    work(warm_up)  # so that loading the libraries is not counted
    started = time.perf_counter()
    work(folder)
    return time.perf_counter() - started, peak_memory()


def apart(work, *arguments):
    """Writing is done apart too, since a new process inherits its parent's peak of memory."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def compare(name, work, small, large, warm_up):
    """How many times longer the large folder takes, and its peak of memory."""
    seconds = []
    for folder in small, large:
        taken, memory = apart(_measure, work, folder, warm_up)
        size = sum(file.stat().st_size for file in folder.iterdir())
        seconds.append(taken)
        print(f"| {name} | {size / GIGABYTE:.2f} | {taken:.1f} | {memory / GIGABYTE:.2f} |")
    return seconds[1] / seconds[0], memory


def main(gigabytes=2.0):
    print("| Import | GB read | Seconds | Peak memory, GB |\n|---|---|---|---|")
    slowdowns, memory = {}, {}
    for layout in "fannie, two files", "fannie, one file":
        with tempfile.TemporaryDirectory() as root:
            small, large = (
                write_history(Path(root, str(part)), layout, gigabytes * GIGABYTE / part)
                for part in (10, 1)
            )
            warm_up = write(Path(root, "tiny"), layout, [Loan()])
            slowdowns[layout], memory[layout] = compare(
                layout, import_history, small, large, warm_up
            )
    with tempfile.TemporaryDirectory() as root:
        sizes = (round(gigabytes * HOUSEHOLDS_PER_GIGABYTE / part) for part in (10, 1))
        folders = [apart(write_population, Path(root, f"{n}"), n) for n in (*sizes, 101)]
        slowdowns["a CSV population"], _ = compare("a CSV population", ibsim.check, *folders)

    checks = {
        f"{name}: ten times the rows take {ratio:.1f} times as long, at most {MOST_SLOWDOWN}": (
            ratio <= MOST_SLOWDOWN
        )
        for name, ratio in slowdowns.items()
    } | {
        f"{name}: {gigabytes:g} GB of history import in {peak / GIGABYTE:.2f} GB, under 2": (
            peak < 2 * GIGABYTE
        )
        for name, peak in memory.items()
    }
    print()
    for check, met in checks.items():
        print("met:" if met else "MISSED:", check)
    return not all(checks.values())


if __name__ == "__main__":
    sys.exit(main(*map(float, sys.argv[1:])))
