"""The commands that answer a question about a site. Each checks all of its input, works, then delivers."""

from typing import Annotated

from typer import Option

import opsbd
from opsbd._cli import options
from opsbd._cli.job import Job, check_limits


def solve(
    scenario: options.Source,
    method: options.Method = "auto",
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="When to stop. By default auto takes 30 s at most.")
    ] = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    start: options.Start = None,
    threads: options.Threads = None,
    gap: options.Gap = None,
    detectors: options.DetectorCount = None,
    cell_size: options.CellSize = None,
    entrances: options.Entrances = None,
    objectives: options.Objectives = None,
    snap: options.Snap = None,
    output: options.Outputs = None,
    as_json: options.AsJson = False,
) -> None:
    """Place the detectors, and prove how good the placement is."""
    limits = check_limits(time_limit=time_limit, iterations=iterations, seed=seed, threads=threads, gap=gap)
    job = Job(scenario, detectors, cell_size, entrances, objectives, snap, output, placement=start)
    job.deliver(opsbd.solve(job.scenario, method, start=job.placement, **limits), as_json)


def compare(
    scenario: options.Source,
    methods: Annotated[
        str | None,
        Option(metavar="A,B,C", help="The methods to run. By default, every heuristic, bnb and mip."),
    ] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="The limit for each method.")] = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    start: options.Start = None,
    threads: options.Threads = None,
    gap: options.Gap = None,
    detectors: options.DetectorCount = None,
    cell_size: options.CellSize = None,
    entrances: options.Entrances = None,
    objectives: options.Objectives = None,
    snap: options.Snap = None,
    output: options.Outputs = None,
    as_json: options.AsJson = False,
) -> None:
    """Run methods side by side, each with its gap to the best bound."""
    limits = check_limits(time_limit=time_limit, iterations=iterations, seed=seed, threads=threads, gap=gap)
    job = Job(scenario, detectors, cell_size, entrances, objectives, snap, output, placement=start)
    job.deliver(opsbd.compare(job.scenario, methods, start=job.placement, **limits), as_json)


def evaluate(
    scenario: options.Source,
    placement: options.Placement,
    threads: options.Threads = None,
    detectors: options.DetectorCount = None,
    cell_size: options.CellSize = None,
    entrances: options.Entrances = None,
    objectives: options.Objectives = None,
    snap: options.Snap = None,
    output: options.Outputs = None,
    as_json: options.AsJson = False,
) -> None:
    """Give the expected casualties of a placement."""
    limits = check_limits(threads=threads)
    job = Job(scenario, detectors, cell_size, entrances, objectives, snap, output, placement, whole=False)
    job.deliver(opsbd.evaluate(opsbd.prepare(job.scenario, **limits), job.placement or ()), as_json)


def certify(
    scenario: options.Source,
    placement: options.Placement,
    method: Annotated[str, Option(metavar="NAME", help="What proves the bound: auto, bnb or mip.")] = "auto",
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="When to stop. 0 gives a quick first bound alone.")
    ] = None,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    gap: options.Gap = None,
    detectors: options.DetectorCount = None,
    cell_size: options.CellSize = None,
    entrances: options.Entrances = None,
    objectives: options.Objectives = None,
    snap: options.Snap = None,
    output: options.Outputs = None,
    as_json: options.AsJson = False,
) -> None:
    """Prove how far a placement is from the best."""
    limits = check_limits(time_limit=time_limit, seed=seed, threads=threads, gap=gap)
    job = Job(scenario, detectors, cell_size, entrances, objectives, snap, output, placement=placement)
    job.deliver(opsbd.certify(job.scenario, job.placement or (), method=method, **limits), as_json)


def sweep(
    scenario: options.Source,
    up_to: Annotated[int, Option(metavar="N", help="The largest number of detectors to try.")],
    target: Annotated[
        float | None, Option(metavar="W", help="Find the fewest detectors that bring casualties down to W.")
    ] = None,
    method: options.Method = "auto",
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="The limit for each number of detectors.")
    ] = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    threads: options.Threads = None,
    gap: options.Gap = None,
    cell_size: options.CellSize = None,
    entrances: options.Entrances = None,
    objectives: options.Objectives = None,
    snap: options.Snap = None,
    output: options.Outputs = None,
    as_json: options.AsJson = False,
) -> None:
    """Show what each further detector buys."""
    limits = check_limits(time_limit=time_limit, iterations=iterations, seed=seed, threads=threads, gap=gap)
    limits |= check_limits(up_to=up_to, target=target)
    job = Job(scenario, up_to, cell_size, entrances, objectives, snap, output)
    job.deliver(opsbd.sweep(job.scenario, method=method, **limits), as_json)
