"""The peak memory of a long proof that cannot finish, against that of a short one."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import opsbd
from benchmarks.harness import load, peak_megabytes, print_table


def run() -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        runs = {seconds: fresh.submit(_prove, seconds).result() for seconds in (1, 600)}
    print("`bnb` on many-50, each run in a new process.\n")
    print_table(
        ["limit, s", "gap", "avoidable gap", "peak MB", "ratio"],
        [[seconds, *gaps, peak, peak / runs[1][1]] for seconds, (gaps, peak) in runs.items()],
    )


def _prove(seconds: float) -> tuple[list[str], float]:
    result = opsbd.solve(load("many-50"), "bnb", time_limit=seconds)
    return [f"{result.gap:.1e}", f"{result.avoidable_gap:.1e}"], peak_megabytes()
