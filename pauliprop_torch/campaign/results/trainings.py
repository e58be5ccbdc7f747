"""What each start of a training has tried, and the best of a point's starts."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pauliprop_torch.campaign.experiments.sweeps import Point
from pauliprop_torch.campaign.experiments.training import at_angles
from pauliprop_torch.campaign.planning.tasks import starts_of
from pauliprop_torch.campaign.results import store
from pauliprop_torch.campaign.results.store import Row
from pauliprop_torch.errors import InputError
from pauliprop_torch.runtime.arrays import Real


@dataclass
class Course:
    """One start. Its values guided the search, so they are biased, and are never an estimate."""

    names: list[str] = field(default_factory=list)
    tried: list[Real] = field(default_factory=list)  # each a value, the angles and the derivatives
    is_exact: bool = True
    found: list[float] | None = None  # the value and the angles at which it ended
    failure: str | None = None

    def save(self, path: Path) -> None:
        tried = np.array(self.tried).reshape(len(self.tried), 1 + 2 * len(self.names))
        rest = {name: each for name, each in vars(self).items() if name != "tried"}
        text = np.frombuffer(json.dumps(rest).encode(), np.uint8)  # too long for an attribute
        store.write_tables(path, {"tried": tried, "course": text})

    @classmethod
    def load(cls, path: Path) -> "Course":
        tables = store.read_tables(path, "tried", "course")[0]
        return cls(tried=list(tables["tried"]), **json.loads(tables["course"].tobytes()))


def trained(point: Point, results: Path) -> tuple[Point, Row]:
    """The point at its best angles, if it has any to train, and what that adds to its row.

    Raises InputError if every start has failed.
    """
    if "train" not in point.content:
        return point, {}
    courses = []
    for start in starts_of(point):
        with store.naming_the_mend(path := start.path(results)):
            courses.append(Course.load(path))
    sign = 1 if point.content["train"]["goal"] == "max" else -1
    ends = {number: course.found for number, course in enumerate(courses) if course.found}
    if not ends:
        raise InputError(f"train: {courses[0].failure}")
    best = max(ends, key=lambda number: sign * ends[number][0])
    point = at_angles(point, dict(zip(courses[best].names, ends[best][1:], strict=True)))
    histories = [[float(row[0]) for row in course.tried] for course in courses]
    return point, point.labels | {"start": best, "histories": histories}
