"""Where the scenario and study files that come with the package lie."""

from pathlib import Path

EXAMPLES = Path(__file__).with_name("examples")
STUDIES = Path(__file__).with_name("studies")


def names(folder: Path) -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in folder.glob("*.toml")))
