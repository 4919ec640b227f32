"""Run the named benchmarks, or all of them: python -m benchmarks [NAME ...]."""

import argparse
import importlib
import sys

from benchmarks.harness import SHARED

NAMES = ("prepare", "heuristics", "proofs", "scip", "memory")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Print benchmark tables.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all by default")
    names = parser.parse_args().names or NAMES
    for name in names:
        if name not in NAMES:
            parser.error(f"unknown benchmark {name!r}. Choose from: {', '.join(NAMES)}.")
    if not (SHARED / "cases").is_dir():
        sys.exit(f"The benchmarks need the reference cases in {SHARED / 'cases'}, which is absent.")
    for name in names:
        print(f"# {name}\n", flush=True)
        importlib.import_module(f"benchmarks.{name}").run()


if __name__ == "__main__":
    main()
