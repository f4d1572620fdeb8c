"""Timing, memory measurement and reporting for every benchmark."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits


class Figure(NamedTuple):
    """One measurement, with its target if it has one."""

    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self):
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    def row(self):
        limits = [("≥", self.at_least), ("≤", self.at_most)]
        target = " ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        verdict = "" if self.met else " **missed**"
        return f"| {self.name} | {value} {self.unit} | {target}{verdict} | {self.detail} |"


def best_seconds(work, repeats=3, warm=True):
    """Time `work()` on one thread and return the fastest of several runs."""
    with threadpool_limits(1):
        if warm:
            work()
        times = []
        for _ in range(repeats):
            started = time.perf_counter()
            work()
            times.append(time.perf_counter() - started)
    return min(times)


def in_turns(*works, rounds=3, warm=True, pick=min):
    """Return each work's best time, or another pick. In turns, all meet slow spells alike."""
    times = [[best_seconds(work, 1, warm and not done) for work in works] for done in range(rounds)]
    return [pick(own) for own in zip(*times, strict=True)]


def tenfold(small, large):
    """Time a work and one ten times its size. A short run alone could slip between slow spells."""
    repeated, once = in_turns(lambda: [small() and None for _ in range(10)], large, warm=False)
    return repeated / 10, once


def peak_megabytes(code):
    """Run Python source in a new process and return that process's peak resident memory."""
    # The kernel's own high-water mark: getrusage would inherit this process's peak.
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    output = subprocess.check_output([sys.executable, "-c", code + report], text=True)
    return int(output.split()[-1]) / 1024


def real_data(name):
    """Find a file of real market data, or skip the benchmark that needs it."""
    folder = os.environ.get("WATTWORTH_TEST_DATA")
    if not folder:
        raise FileNotFoundError("set WATTWORTH_TEST_DATA to the folder of real series")
    return Path(folder) / name
