"""What the tests of the command line and the reports share."""

import dataclasses
import functools
import json
from typing import NamedTuple

import opsbd
from opsbd._cli.main import main

AWKWARD_NAMES = [
    "</script><script>window.ran = 1</script>",
    '"><img src=x onerror="window.ran = 1">',
    "[bold red]Gate[/] :smile: [/x]",
    r"$5 \frac{ & $6 <!-- ]]>",
    "=SUM(A1:A9), {{ 7 * 7 }}",
    "Café \x1b[2J\x07\nend",
]


class Run(NamedTuple):
    status: int
    out: str
    err: str

    def document(self):
        assert self.status == 0, self.err
        return strict_json(self.out)


def run(capsys, *arguments):
    """One command, in this process."""
    status = main([str(argument) for argument in arguments])
    return Run(status, *capsys.readouterr())


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


@functools.cache
def solved(example):
    return opsbd.solve(opsbd.read(example))


def variant(example, *, detectors=None, **changes):
    scenario = opsbd.read(example)
    changed = dataclasses.replace(scenario.detectors, **(detectors or {}))
    return dataclasses.replace(scenario, detectors=changed, **changes)


def awkward_result():
    """tiny-8 with names that HTML, Rich, matplotlib, a spreadsheet or a terminal could take for orders."""
    scenario = opsbd.read("tiny-8")
    points = [*scenario.entrances, *scenario.objectives]
    named = [dataclasses.replace(point, name=name) for point, name in zip(points, AWKWARD_NAMES, strict=True)]
    site = dataclasses.replace(scenario, name=AWKWARD_NAMES[0], entrances=named[:4], objectives=named[4:])
    return opsbd.evaluate(site, [point.cell for point in points[2:5]])
