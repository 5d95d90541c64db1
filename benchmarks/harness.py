"""What the benchmarks share: timing beside a peer, the cost of a whole process, and the printed table."""

import compileall
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

FIT_GAMMA = (sys.executable, "-m", "_fit_gamma_launcher")

# A child's peak memory starts from its parent's, so a small process stands between us and the one measured.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[2:])
seconds, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
with open(sys.argv[1], "w") as report:
    print(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss, file=report)
sys.exit(status)
"""


@dataclass(frozen=True)
class Usage:
    """What one process cost, together with its children, and what it printed."""

    seconds: float
    cpu_seconds: float
    peak_bytes: float
    output: str


def best_times(
    work: Mapping[str, Callable[[], object]],
    *,
    repeats: int = 5,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, float]:
    """The shortest time of each piece of work, after a warm-up. They take turns, to meet the same load."""
    times: dict[str, list[float]] = {name: [] for name in work}
    for _ in range(repeats + 1):
        for name, function in work.items():
            start = clock()
            function()
            times[name].append(clock() - start)
    return {name: min(seconds[1:]) for name, seconds in times.items()}


def run_process(*command: object) -> Usage:
    """Run a command to its end, and report its time and peak resident memory. Needs Linux or macOS."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "usage")
        watched = [sys.executable, "-S", "-c", _WATCHER, str(report), *map(str, command)]
        output = subprocess.run(watched, check=True, stdout=subprocess.PIPE, text=True).stdout
        seconds, cpu_seconds, peak = map(float, report.read_text().split())
    return Usage(seconds, cpu_seconds, peak * (1 if sys.platform == "darwin" else 1024), output)


def compile_packages() -> None:
    """Write the bytecode of our packages, as pip does on installing, so that no timed run parses them."""
    for package in ("fishdata", "model", "fitting"):
        compileall.compile_dir(Path(find_spec(package).origin).parent, quiet=1)


@contextmanager
def thread_limit(threads: int) -> Iterator[None]:
    """Let the measurements use this many threads while the block runs."""
    from unittest.mock import patch

    with patch("fishdata.compute.threads.thread_count", return_value=threads):
        yield


def hardware(*packages: str) -> str:
    """A line that names the processor, Python, and the versions of NumPy, numba and ``packages``."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = [line.split(":", 1)[1].strip() for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.processor() or platform.machine()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", *packages))
    return (
        f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}; "
        f"Python {platform.python_version()}, {versions}"
    )


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table, and an empty line after it."""
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print(flush=True)
