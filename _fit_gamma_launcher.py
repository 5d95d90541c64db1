"""Entry point of the command. It stands outside the three packages so that nothing can shadow it."""

import sys
from importlib.machinery import PathFinder
from pathlib import Path

PACKAGES = ("fishdata", "model", "fitting")


def _shadows_us(entry: str) -> bool:
    if Path(entry).resolve() == Path(__file__).resolve().parent:
        return False
    specs = (PathFinder.find_spec(name, [entry]) for name in PACKAGES)
    return any(spec is not None and spec.origin is not None for spec in specs)


def main() -> int:
    # A folder with a researcher's own model.py goes last; worker processes inherit the order.
    sys.path.sort(key=_shadows_us)
    from fitting.cli.main import main as run_command

    return run_command()


if __name__ == "__main__":
    sys.exit(main())
