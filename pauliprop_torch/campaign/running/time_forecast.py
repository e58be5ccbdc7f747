"""Foretells a campaign's processor time, from trials of a few points on this machine."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from pauliprop_torch.campaign.experiments import Builder
from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
from pauliprop_torch.campaign.planning.outlook import spread_over
from pauliprop_torch.campaign.planning.plan import Campaign
from pauliprop_torch.campaign.planning.resources import are_instant
from pauliprop_torch.campaign.planning.tasks import REFERENCE_SECONDS, Task, starts_of
from pauliprop_torch.campaign.results.trainings import Course
from pauliprop_torch.campaign.running.starts import train
from pauliprop_torch.errors import InputError, collected_notices
from pauliprop_torch.methods.base import Prepared
from pauliprop_torch.methods.exact import exact_seconds
from pauliprop_torch.methods.problem import Problem
from pauliprop_torch.statistics.bounds import FIRST_LOOK

Repeats = list[Task]  # of one point and method
TRIAL_SECONDS = 4.0  # for a whole campaign, after which no further trial begins
_LONGEST_TRIAL, _SHORTEST_PILOT, _REFERENCE_TRIAL = 3.0, 0.05, 0.2
# About a chunk of a job. Stabilizer states that merge get cheaper up to there.
_LONGEST_PILOT = 1.5
_LOADING = 2.5  # seconds of a first trial that may have gone into loading kernels
# What is not tried, on one 2 GHz core: starting each kind of process, and each row's files.
_WORKFLOW, _FIGURE, _JOB, _TRAINING_JOB, _ROW = 6.0, 1.0, 2.5, 4.0, 0.02
_EVALUATIONS_AN_ANGLE, _STEPS_A_RECORDING = 4, 8


class _TrialEnded(Exception):
    pass


def core_seconds(campaign: Campaign) -> dict[str, float]:
    """Of each experiment, with its share of the workflow's own."""
    found, count = {}, len(campaign.experiments)
    drawn = [rows["experiment"] for _, rows in campaign.figures.values()]
    for name, tasks in campaign.experiments.items():
        references = campaign.references[name].values()
        jobs = len(campaign.shards[name]) + sum(not are_instant(each) for each in references)
        figures = sum(1 / len(names) for names in drawn if name in names)
        fixed = _WORKFLOW / count + _FIGURE * figures + _JOB * jobs + _ROW * len(tasks)
        with collected_notices():
            found[name] = fixed + _work(tasks, bool(references), TRIAL_SECONDS / count)
    return found


def _work(tasks: Sequence[Task], has_references: bool, seconds: float) -> float:
    # Of a sweep over samples the largest counts, and repeats share their plan.
    largest = {task.digest: task for task in sorted(tasks, key=lambda task: task.samples)}
    alike = defaultdict[object, defaultdict[str, Repeats]](lambda: defaultdict(list))
    for task in largest.values():
        alike[task.method][task.point.digest].append(task)
    methods = [list(points.values()) for points in alike.values()]
    is_trained, total = "train" in tasks[0].point.content, 0.0
    share = seconds / (len(methods) + is_trained)
    for place, points in enumerate(methods):
        total += _added_up(points, partial(_trial, Builder(), has_references and not place), share)
    return total + (_added_up(methods[0], _training, share) if is_trained else 0)


def _added_up(points: list[Repeats], trial: Callable[[Repeats], float], seconds: float) -> float:
    """A point that is not tried takes as long as those of about as many gates."""
    points = sorted(points, key=lambda repeats: repeats[0].point.gates)
    gates = [repeats[0].point.gates for repeats in points]
    tried, began = defaultdict[float, list[float]](list), time.perf_counter()
    first = trial(points[0])
    if time.perf_counter() - began < _LOADING:  # which is counted in a job's start
        first = trial(points[0])
    tried[gates[0]].append(first)
    for count, place in enumerate(spread_over(len(points))):
        if time.perf_counter() - began > seconds and (count > 1 or gates[place] in tried):
            break
        tried[gates[place]].append(trial(points[place]))
    sizes = sorted(tried)
    logs = [math.log(fmean(tried[size])) for size in sizes]
    return float(np.exp(np.interp(gates, sizes, logs)).sum())


def _trial(builder: Builder, with_reference: bool, repeats: Repeats) -> float:
    """It plans the point in earnest, and foretells the rest."""
    task, began = repeats[0], time.perf_counter()

    def look(_stage: str, _share: float) -> None:
        if time.perf_counter() - began > _LONGEST_TRIAL:
            raise _TrialEnded

    try:
        problem = builder.problem(task.point, task.method.binds_late(task.optimizes))
        prepared = task.method.prepare(problem, replace(task.request, progress=look))
        seconds = time.perf_counter() - began
        drawing, is_exact = prepared.foretold() or _piloted(task, problem, prepared)
        if with_reference and not (is_exact or depth_one(task.point)):
            seconds += exact_seconds(problem, _REFERENCE_TRIAL, REFERENCE_SECONDS)
    except InputError:  # its own job will say what is wrong
        return time.perf_counter() - began
    except _TrialEnded:
        return max(_LONGEST_TRIAL, len(repeats) * task.request.seconds / 4)
    return seconds + len(repeats) * drawing


def _piloted(task: Task, problem: Problem, prepared: Prepared) -> tuple[float, bool]:
    """The seconds of its samples, and whether it leaves nothing to chance."""
    began = time.perf_counter()
    sampler = prepared.sampler("pilot")
    starting = time.perf_counter() - began
    method, stopping, count = prepared.method, task.request.stopping, prepared.samples
    pilot = sampler.sample(0, min(count, sampler.least_chunk))
    while pilot.count < count:  # until the time grows with the samples, and is not all overhead
        before, pilot = pilot.seconds, sampler.sample(0, min(count, 4 * pilot.count))
        is_settled = pilot.count > FIRST_LOOK and pilot.seconds > max(_SHORTEST_PILOT, 3 * before)
        if is_settled or pilot.seconds > _LONGEST_PILOT:
            break
    for look in method.looks(count) if stopping else ():
        grown = look / pilot.count
        sums = replace(pilot, count=look, total=grown * pilot.total, squares=grown * pilot.squares)
        if stopping and method.has_reached(sums, task.request.delta, stopping, problem.largest):
            count = look
            break
    return starting + pilot.seconds * count / pilot.count, sampler.empty.log_range == -math.inf


def _training(repeats: Repeats) -> float:
    """From the first two evaluations of the point's first start."""
    point = repeats[0].point
    starts, course, times = starts_of(point), Course(), [time.perf_counter()]

    def after_a_step() -> None:
        times.append(time.perf_counter())
        if len(times) > 2:
            raise _TrialEnded

    with suppress(_TrialEnded, InputError):
        train(starts[0], course, 1, after_a_step)
    first, further = np.diff([*times, *[time.perf_counter()] * 2])[:2]
    steps = point.content["train"]["steps"]
    if course.is_exact:
        rest = further * min(steps, _EVALUATIONS_AN_ANGLE * (1 + len(course.names)))
    else:
        rest = (further + first / _STEPS_A_RECORDING) * steps
    return len(starts) * float(_TRAINING_JOB + first + rest)
