import argparse
import gc
import logging
import sys
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.simulation.run import simulate


def prepare():
    logging.disable(logging.WARNING)
    gc.freeze()
    gc.set_threshold(50_000)


def attempt(seed):
    try:
        return seed, simulate(seed).dice.tally, None
    except Exception:
        return seed, Counter(), traceback.format_exc()


def main():
    parser = argparse.ArgumentParser(description="Run the market under seeded faults.")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, default=1, help="how many to run")
    parser.add_argument("--jobs", type=int, help="processes; one for each core by default")
    options = parser.parse_args()
    faults, failed = Counter(), 0
    with ProcessPoolExecutor(options.jobs, initializer=prepare) as pool:
        seeds = range(options.seed, options.seed + options.seeds)
        for seed, tally, failure in pool.map(attempt, seeds):
            faults += tally
            if failure:
                failed += 1
                print(f"seed {seed} failed:\n{failure}", flush=True)
    print("faults:", ", ".join(f"{fault} {count:,}" for fault, count in sorted(faults.items())))
    print(f"{options.seeds - failed} passed, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
