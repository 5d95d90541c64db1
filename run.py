"""Set up .venv in this clone, with nothing but Python, and then try the tool or run its tests.

python run.py demo [OPTIONS]    run the main job on the synthetic sample
python run.py test [OPTIONS]    run the tests; options go to pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
TASKS = {
    "demo": (".", "fit-gamma sample_data/tracks.csv --fps 30 --radius 10 --unit cm"),
    "test": (".[test]", "pytest --numprocesses auto --maxprocesses 4 --dist loadfile"),
}


def install(requirement: str) -> None:
    """Once for each state of pyproject.toml."""
    state = hashlib.sha256(requirement.encode() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    done = ENVIRONMENT / f"installed-{state[:12]}"
    if done.exists():
        return
    print(f"Installing into {ENVIRONMENT}; this takes a minute or two.", file=sys.stderr, flush=True)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [PROGRAMS / "python", "-m", "pip", "install", "--quiet", "--editable", requirement]
    if subprocess.call(pip, cwd=ROOT):
        sys.exit("The installation failed; pip's message is above.")
    done.touch()


def main() -> int:
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036 - this script is the first thing that an old Python meets
        sys.exit("fit-gamma needs Python 3.11 or later.")
    requirement, command = TASKS[sys.argv[1]]
    install(requirement)
    program, *words = command.split()
    return subprocess.call([PROGRAMS / program, *words, *sys.argv[2:]], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
