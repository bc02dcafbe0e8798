"""Meter data against other parsers, and at scale.

    python -m benchmarks.metering parsing [--peers PYTHON]
    python -m benchmarks.metering month [--nmis N]

`PYTHON` is an interpreter that has `requirements-metering.txt`. Everything is timed in a process
of its own, so that its peak memory is its own.
"""

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

EXAMPLE = Path(__file__).parent.parent / "examples" / "two-days"
MARCH = [date(2025, 3, 1) + timedelta(days=n) for n in range(31)]
CALENDAR_DAYS = [*MARCH, date(2025, 4, 1)]
PROFILES, RUNS = 5_000, 3
READINGS = 2_000 * 31 * 2 * 96

TIMED = """
import sys, time
path = sys.argv[1]
{set_up}
start, cpu = time.perf_counter(), time.process_time()
readings = {count}
print(readings, time.process_time() - cpu, time.perf_counter() - start)
"""
PEERS = {
    "aemo-mdff-reader, rows": ("from aemo_mdff_reader import parse", "sum(1 for _ in parse(path))"),
    "aemo-mdff-reader, columns": (
        "from aemo_mdff_reader import parse_to_columns",
        "len(parse_to_columns(path)['NMI'])",
    ),
    "nemreader": (
        "from nemreader import NEMFile",
        "sum(len(c) for n in NEMFile(path).nem_data().readings.values() for c in n.values())",
    ),
}
OURS = {
    "ntem, parse and validate": (
        "from pathlib import Path; from ntem_metering.mdff import read_path",
        "sum(block.readings.size for block in read_path(path, Path(path)).blocks())",
    ),
    "ntem, into the durable log": (
        "from functools import partial; from pathlib import Path\n"
        "from ntem_cli.market import Market; from ntem_cli.storage import Embedded\n"
        "from ntem_metering.service import SERVICE, upload\n"
        "from tempfile import mkdtemp\n"
        "market = Market(Embedded(Path(mkdtemp(dir=Path(path).parent))), [SERVICE])",
        "upload(partial(market.execute, SERVICE), 'f', Path(path).read_bytes()).readings",
    ),
}


class Cost(NamedTuple):
    cpu_seconds: float
    seconds: float
    peak_mb: float
    output: str


def run(*command: object) -> Cost:
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen([str(each) for each in command], stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        output.seek(0)
        text = output.read()
    if status:
        sys.exit(f"{command} failed:\n{text}")
    seconds = time.perf_counter() - start
    return Cost(usage.ru_utime + usage.ru_stime, seconds, usage.ru_maxrss / 1024, text)


class Customers:
    """Seeded households, each day of which is drawn from some thousands of random profiles."""

    def __init__(self, minutes: int) -> None:
        self.minutes, self.random = minutes, random.Random(1)
        most_kwh = minutes / 20
        self.profiles = [
            ",".join(f"{self.random.random() * most_kwh:.3f}" for _ in range(1440 // minutes))
            for _ in range(PROFILES)
        ]

    def lines(self, number: int, suffixes: list[str], days: Iterable[date]) -> Iterator[str]:
        for suffix in suffixes:
            yield channel(nmi(number), "".join(suffixes), suffix, self.minutes)
            yield from (row(day, self.random.choice(self.profiles)) for day in days)


def nmi(number: int) -> str:
    return f"251{number:07}"


def channel(code: str, configuration: str, suffix: str, minutes: int) -> str:
    return f"200,{code},{configuration},{suffix},{suffix},N1,M{code[3:]},kWh,{minutes},"


def row(day: date, readings: str, days_later: int = 1) -> str:
    return f"300,{day:%Y%m%d},{readings},A,,,{day + timedelta(days=days_later):%Y%m%d}050000,"


def write(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", newline="\r\n") as file:
        file.write("100,NEM12,202504020600,MDP,MO\n")
        file.writelines(f"{line}\n" for line in lines)
        file.write("900\n")


def timed(python: str, set_up: str, count: str, path: Path) -> Cost:
    """The cost of the reading alone, without the interpreter's start or the imports."""
    cost = run(python, "-c", TIMED.format(set_up=set_up, count=count), path)
    readings, cpu_seconds, seconds = map(float, cost.output.split()[-3:])
    assert readings == READINGS, f"{count} gave {readings:,.0f} readings"
    return cost._replace(cpu_seconds=cpu_seconds, seconds=seconds)


def parsing(folder: Path, peers: str) -> None:
    """2,000 NMIs, 31 days, two channels, 15 minutes: the least of some runs, taken in turn."""
    path, customers = folder / "month.csv", Customers(15)
    write(path, (line for n in range(2_000) for line in customers.lines(n, ["E1", "B1"], MARCH)))
    costs: dict[str, list[Cost]] = {name: [] for name in OURS | PEERS}
    for _ in range(RUNS):
        for name, code in (OURS | PEERS).items():
            costs[name].append(timed(peers if name in PEERS else sys.executable, *code, path))
    print(f"{'':28}{'CPU s':>8}{'wall s':>8}{'M/s':>8}{'peak MB':>9}")
    cpu = {}
    for name, runs in costs.items():
        cpu[name], seconds, peak_mb, _ = min(runs)
        rate = READINGS / cpu[name] / 1e6
        print(f"{name:28}{cpu[name]:8.2f}{seconds:8.2f}{rate:8.2f}{peak_mb:9.0f}")
    fastest = min(PEERS, key=cpu.__getitem__)
    for name in OURS:
        print(f"{name}: {cpu[fastest] / cpu[name]:.1f} times as fast as {fastest}")


def market_folder(folder: Path, size: int) -> None:
    """The example's generators for a month, and a file a day. One customer in five has solar.

    Each day, one customer in a thousand is left out, and must be substituted.
    """
    shutil.copytree(EXAMPLE, folder, ignore=shutil.ignore_patterns("expected", "*.csv"))
    for name in ("participants.csv", "units.csv", "submissions.csv", "dispatch_log.csv"):
        shutil.copy(EXAMPLE / name, folder)
    settings = (folder / "market.toml").read_text()
    settings = settings.replace("first_day = 2025-03-03", f"first_day = {MARCH[0]}")
    settings = settings.replace("last_day = 2025-03-04", f"last_day = {MARCH[-1]}")
    (folder / "market.toml").write_text(settings)
    heading, *points = (EXAMPLE / "connection_points.csv").read_text().splitlines()
    generators = [line for line in points if line.split(",")[2]]
    loads = (
        f"{nmi(n)},RET{'AB'[n % 2]},,1.00{n % 23:02},1.0{3 + n % 4}62,2024-07-01,"
        for n in range(size)
    )
    (folder / "connection_points.csv").write_text("\n".join([heading, *generators, *loads]))
    customers, output = Customers(30), ",".join(["4000"] * 48)

    def lines(day: date) -> Iterator[str]:
        for point in generators:
            yield from (channel(point.split(",")[0], "B1", "B1", 30), row(day, output))
        for n in range(size):
            if customers.random.random() > 0.001:
                yield from customers.lines(n, ["E1"] if n % 5 else ["E1", "B1"], [day])

    for day in CALENDAR_DAYS:
        write(folder / "meter_data" / f"{day}.csv", lines(day))


def month(folder: Path, nmis: int) -> None:
    """`ntem run`, from the files to the statements."""
    print(f"{'NMIs':>8}{'CPU s':>8}{'wall s':>8}{'peak MB':>9}{'log MB':>8}")
    costs = []
    for size in (nmis // 10, nmis):
        here = folder / str(size)
        market_folder(here / "folder", size)
        ntem = (sys.executable, "-m", "ntem_cli")
        costs.append(cost := run(*ntem, "run", here / "folder", "--data", here, "--out", here))
        assert len((here / "prices.csv").read_text().splitlines()) == 1 + 48 * len(MARCH)
        log_mb = (here / "log.sqlite").stat().st_size / 2**20
        figures = f"{cost.cpu_seconds:8.1f}{cost.seconds:8.1f}{cost.peak_mb:9.0f}{log_mb:8.0f}"
        print(f"{size:8,}{figures}", flush=True)
        shutil.rmtree(here)
    print(
        f"ten times the NMIs take {costs[1].cpu_seconds / costs[0].cpu_seconds:.1f} times the CPU"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("which", choices=("parsing", "month"))
    parser.add_argument("--peers", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--nmis", type=int, default=100_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.which == "parsing":
            parsing(Path(folder), arguments.peers)
        else:
            month(Path(folder), arguments.nmis)


if __name__ == "__main__":
    main()
