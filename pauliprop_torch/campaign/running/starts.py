"""Runs one start of a training.

A checkpoint holds every evaluation so far. A job that resumes runs its optimizer from the beginning
on those, and so needs none of its state.
"""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from pauliprop_torch.api.gradient import Objective, parse_request
from pauliprop_torch.campaign.experiments.training import trainable
from pauliprop_torch.campaign.planning.tasks import Start
from pauliprop_torch.campaign.results.store import DamagedFile
from pauliprop_torch.campaign.results.trainings import Course
from pauliprop_torch.campaign.running import optimizers
from pauliprop_torch.campaign.running.signals import leave, stop_requests
from pauliprop_torch.errors import InputError
from pauliprop_torch.formats.inputs import Source
from pauliprop_torch.model.contents import observable_contents
from pauliprop_torch.runtime.arrays import Real


def run_start(
    start: Start, results: Path, *, threads: int = 1, checkpoint_seconds: float = 60
) -> None:
    checkpoint, course = start.path(results / "checkpoints"), Course()
    with suppress(FileNotFoundError, DamagedFile):
        course = Course.load(checkpoint)
    with stop_requests() as stop_asked:
        saved_at = time.monotonic()

        def after_a_step() -> None:
            nonlocal saved_at
            if stop_asked.is_set() or time.monotonic() - saved_at >= checkpoint_seconds:
                course.save(checkpoint)
                saved_at = time.monotonic()
            if stop_asked.is_set():
                leave()

        if not course.found:
            try:
                train(start, course, threads, after_a_step)
                course.save(checkpoint)
            except InputError as error:
                print(f"Error: {error}", file=sys.stderr)
                course.failure = str(error)
    course.save(start.path(results))


def train(start: Start, course: Course, threads: int, after_a_step: Callable[[], None]) -> None:
    """Adds to the course, until it has `found` its angles."""
    settings, own = start.point.content["train"], trainable(start.point, start.number)
    limits = settings.get("strings"), settings.get("max_seconds")
    request = parse_request("auto", *limits, "cpu", threads, is_for_training=True)
    source, seed = Source(own.circuit, start.point.noise), int(start.key, 16)
    objective = Objective(source, own.observable, request, seed)
    course.names, count = list(objective.names), len(objective.names)
    known = {row[1 : 1 + count].tobytes(): row for row in course.tried}
    downhill = (-1 if settings["goal"] == "max" else 1) / (
        observable_contents(own.observable).largest or 1
    )

    def evaluated(angles: Real) -> Real:
        if angles.tobytes() not in known:
            ((found,),) = objective.at(angles[None], differentiates=True)
            if not course.tried:
                course.is_exact = not (found.biased or found.value_stderr or found.stderr.any())
            course.tried.append(np.concatenate([[found.value], angles, found.derivatives]))
            known[angles.tobytes()] = course.tried[-1]
            for notice in found.notices if len(course.tried) == 1 else ():
                print(f"Note: {notice}", file=sys.stderr)
            after_a_step()
        return known[angles.tobytes()]

    def slope(angles: Real) -> tuple[float, Real]:
        row = evaluated(angles)
        return downhill * row[0], downhill * row[1 + count :]

    first = np.array([own.start[name] for name in course.names])
    evaluated(first)
    optimize = optimizers.quasi_newton if course.is_exact else optimizers.adam
    course.found = evaluated(optimize(slope, first, settings["steps"]))[: 1 + count].tolist()
