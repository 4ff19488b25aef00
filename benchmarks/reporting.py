"""Does a report take less time than the run that made it? Run from the project's root:

    python -m benchmarks.reporting [HOUSEHOLDS [PATHS]]

Each is timed as a command, from start to finish. A report's time hardly depends on the paths, so
the run has only 64 by default: at the usual 1,000 it would be far easier to beat.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

HOUSEHOLDS, PATHS = 1_000_000, 64
LARGEST_PAGE = 6e6
CROSSED = ("--by", "income_decile", "--by", "ltv", "--by", "rate_type")


def seconds(*arguments):
    started = time.perf_counter()
    command = [sys.executable, "-m", "ibsim", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def main(households=HOUSEHOLDS, paths=PATHS):
    with tempfile.TemporaryDirectory() as folder:
        people, run = Path(folder, "people"), Path(folder, "run")
        seconds("synth", "--country", "IE", "--households", households, "--out", people)
        seconds("run", "--households", 100, "--paths", 2, "--out", run)  # so that it has compiled
        whole = seconds("run", "--population", people, "--paths", paths, "--out", run)
        reports = {
            kind: seconds("report", run, *CROSSED, "--format", kind)
            for kind in ("html", "xlsx", "csv")
        }
        size = (run / "report.html").stat().st_size

    print(f"{households:,} households, {paths} paths, two scenarios. The run took {whole:.1f} s.\n")
    print(f"| report {' '.join(CROSSED)} | Seconds | Share of the run |\n|---|---|---|")
    for kind, taken in reports.items():
        print(f"| {kind} | {taken:.1f} | {taken / whole:.2f} |")
    print(f"\nThe page is {size / 1e6:.2f} MB.")
    checks = {
        "every report takes less time than its run": max(reports.values()) < whole,
        "the page is under 6 MB": size < LARGEST_PAGE,
    }
    for check, met in checks.items():
        print("met:" if met else "MISSED:", check)
    return not all(checks.values())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
