"""How fast is the engine with other rules, against the built-in ones? Run from the project's root:

    python -m benchmarks.rules [HOUSEHOLDS PATHS]

Every figure is a ratio within this one run, on one thread. Solving and compiling are left out.
"""

import sys
import time

from benchmarks.run import MONTHS
from benchmarks.vector_check import rule_width
from ibsim.engine.economy import in_blocks
from ibsim.population.synthetic import synthesise
from tests.support import ROOT, engine_case

EXAMPLE = f"{ROOT}/docs/examples/habit-rule/habit_rule.py:habit"
TARGETS = [
    ("consumption", EXAMPLE, 0.7),
    ("consumption", "sciacovelli", 0.4),
    ("consumption", "berger", 0.4),
    ("prepayment", "fixed_cost", 0.4),
    ("prepayment", "hybrid", 0.4),
]
ROUNDS = 7


def borrowers(households):
    """Households with no debt meet no rule, and would flatter a slow one."""
    sample = synthesise("IE", households)
    tables = {name: getattr(sample, name) for name in ("households", "members", "loans")}
    ids = sample.loans["household_id"]
    return {name: table[table["household_id"].isin(ids)] for name, table in tables.items()}


def timer(population, paths, rule):
    case = engine_case(
        population, scenario="eba-2025-adverse", paths=paths, months=MONTHS, rule=rule
    )
    economy = in_blocks(case.economy)

    def seconds():
        started = time.thread_time()
        for shard in case.shards:
            case.engine.run(shard.book, economy, case.setup)
        return time.thread_time() - started

    return seconds


def main(households=4000, paths=1000):
    population = borrowers(households)
    rules = [{}, *({slot: name} for slot, name, _ in TARGETS)]
    timers = [timer(population, paths, rule) for rule in rules]
    # In turns, so that a busy spell on the machine falls on all alike.
    rounds = [[seconds() for seconds in timers] for _ in range(ROUNDS)]
    standard, *others = map(min, zip(*rounds, strict=True))
    steps = len(population["households"]) * paths * MONTHS
    print("| Rule | Lanes per instruction | ns per household-month | Speed | Target |")
    print("|---|---|---|---|---|")
    print(f"| the standard rules | | {1e9 * standard / steps:.1f} | 100% | |")
    missed = False
    for (slot, name, target), seconds in zip(TARGETS, others, strict=True):
        speed, lanes = standard / seconds, rule_width(slot, name)
        missed |= speed < target
        cells = [f"{slot}={name.rpartition(':')[2]}", lanes, f"{1e9 * seconds / steps:.1f}"]
        cells += [f"{speed:.0%}", f"{target:.0%}" + " MISSED" * (speed < target)]
        print("|", " | ".join(map(str, cells)), "|")
    return missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
