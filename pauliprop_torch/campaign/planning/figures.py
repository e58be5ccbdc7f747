"""Which figures a campaign has, and their captions."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
from pauliprop_torch.campaign.planning.tasks import Task

Figure = tuple[str, dict[str, list[Any]]]  # its kind, and the values that its rows have

_PANELS_A_FIGURE = 4
_NOT_SWEPT = ("max_degree", "time")
_MEANS = "Where there are several instances or repeats, a point is their mean."
_CAPTIONS = {
    "accuracy": "How far each estimate of the QAOA cost is from the truth. Left: the paper's bound "
    "for Heisenberg propagation, and the distance to van den Nest's estimate. Right: each method's "
    "actual error beside its own bounds, in its own colour. Each bound holds with probability "
    f"1 − δ. {_MEANS}",
    "expectation": "The QAOA cost, with its proved bound, and the exact value as a line. "
    f"{_MEANS} Its bar is then their standard deviation.",
    "sweep": "Left: each estimate with its proved bound, and the exact value as a line where it is "
    "known. A triangle at the edge is a point whose estimate left the observable's range. Right: "
    f"the bound, the standard error, which is no guarantee, and the actual error. {_MEANS}",
    "map": "The estimate over the two settings with the most values. A cross marks a point that "
    f"failed or is hopeless, and a dot one that is biased by truncation. {_MEANS}",
    "convergence": "Left: the actual error against the number of samples, as the root of the mean "
    "square over the repeats, beside the two bounds and the standard error. Right: how often each "
    "covered the exact value. The bounds are proved to cover in a share 1 − δ; the normal interval "
    "from the standard error is not.",
    "comparison": "The samplers on one circuit. Left: the range of a sample, whose square sets the "
    "samples needed. Middle: bounds and actual errors. Right: the time to a standard error of "
    "0.001.",
}


def caption_of(figure: Figure) -> str:
    return f"{', '.join(figure[1]['experiment'])}: {_CAPTIONS[figure[0]]}"


def figures_of(tasks: Sequence[Task]) -> dict[str, Figure]:
    by_experiment = defaultdict[str, list[Task]](list)
    for task in tasks:
        by_experiment[task.experiment].append(task)
    figures, like_paper = dict[str, Figure](), []
    for name, own in by_experiment.items():
        kinds = list(_kinds(own))
        like_paper += [name] * (not kinds)
        # Spaces and accents do not survive every executor's command line.
        plain = re.sub(r"[^A-Za-z0-9.-]", lambda other: f"_{ord(other[0]):x}", name)[:200]
        for kind, suffix, chosen in kinds:
            figures[f"{kind}-{plain}{suffix}"] = kind, {"experiment": [name], **chosen}
    for page, names in enumerate(_pages(like_paper), 1):
        for kind in "accuracy", "expectation":
            figures[f"{kind}-{page}" if page > 1 else kind] = kind, {"experiment": names}
    return figures


def _kinds(tasks: Sequence[Task]) -> Iterator[tuple[str, str, dict[str, list[Any]]]]:
    """Nothing for an experiment that goes into the paper's two figures."""
    values = defaultdict[str, dict[Any, None]](dict)
    for task in tasks:
        for key, value in task.point.labels.items():
            values[key][value] = None
    swept = [
        len(found)
        for key, found in values.items()
        if key not in _NOT_SWEPT and all(isinstance(value, int | float) for value in found)
    ]
    if len({task.request.samples for task in tasks}) > 1:
        yield "convergence", "", {}
    elif tasks[0].point.content["problem"] == "clifford-t":
        yield "comparison", "", {}
    elif not all(depth_one(task.point) and task.method.is_in_paper for task in tasks):
        # With nothing else swept, the observables stand side by side in one panel.
        pages = _pages(list(values["observable"])) if max(swept, default=1) > 1 else []
        for page, names in enumerate(pages, 1):
            yield "sweep", f"_page{page}" * (page > 1), {"observable": names}
        if not pages:
            yield "sweep", "", {}
        if sum(count > 2 for count in swept) > 1:
            yield "map", "", {}


def _pages(names: list[Any]) -> list[list[Any]]:
    return [names[k : k + _PANELS_A_FIGURE] for k in range(0, len(names), _PANELS_A_FIGURE)]
