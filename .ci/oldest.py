"""Prints constraints for pip: the lock, but each direct dependency at its lower limit."""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLLOWERS = {"llvmlite"}  # whose version a direct dependency dictates


def name_of(requirement: str) -> str:
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def lowest(requirement: str) -> str:
    if not (limit := re.search(r">=\s*([\w.]+)", requirement.partition(";")[0])):
        sys.exit(f"pyproject.toml: {requirement} needs a lower limit, given with >=")
    return f"{name_of(requirement)}=={limit[1]}"


def constraints(direct: list[str], locked: list[str]) -> list[str]:
    unlocked = FOLLOWERS | set(map(name_of, direct))
    return [*map(lowest, direct), *(line for line in locked if name_of(line) not in unlocked)]


if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    direct = project["dependencies"] + project["optional-dependencies"]["mpi"]
    print(*constraints(direct, (ROOT / "requirements.lock").read_text().splitlines()[1:]), sep="\n")
