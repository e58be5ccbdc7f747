"""Which figures a campaign has, and their captions."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
from pauliprop_torch.campaign.experiments.sweeps import digest_of
from pauliprop_torch.campaign.planning.tasks import Labels, Task

Figure = tuple[str, dict[str, list[str]]]  # its kind, and the values that its rows have
Kind = tuple[str, str, dict[str, list[str]]]  # the same, with the end of its name between

_PANELS_A_FIGURE = 4
_NOT_SWEPT = ("max_degree", "time", "site")
_MEANS = "Where there are several instances or repeats, a point is their mean."
_MARKS = (
    "Panels of one observable share their colours. A cross marks a point that failed or has no "
    "useful value, and a dot one that is biased by truncation."
)
_CAPTIONS = {
    "accuracy": "How far each estimate of the QAOA cost is from the truth. Left: the paper's bound "
    "for Heisenberg propagation, and the distance to van den Nest's estimate. Right: each method's "
    "actual error beside its own bounds, in its own colour. Each bound holds with probability "
    f"1 − δ. {_MEANS}",
    "expectation": "The QAOA cost, with its proved bound, and the exact value as a line. "
    f"{_MEANS} Its bar is then their standard deviation.",
    "sweep": "Each estimate with its proved bound, and the exact value where it is known. A hollow "
    "point on a dotted line has no useful bound. A triangle at the edge is an estimate outside the "
    "observable's range, and a red cross a point that failed. Unless all is exact, the right side "
    f"has the bound, the standard error, which is no guarantee, and the actual error. {_MEANS}",
    "map": f"The estimate over the two settings with the most values. {_MARKS} {_MEANS}",
    "profile": f"The estimate at each site or bond. {_MARKS}",
    "extrapolation": "The value against the scale of the noise. A line and an exponential are "
    "fitted to the noisy values alone, and drawn to a scale of 0, beside the noiseless value. No "
    "bound covers their errors.",
    "training": "The value at each evaluation of each start. These guided the search, so the best "
    "of them is biased; the summary has a fresh estimate at the angles that were found.",
    "convergence": "Left: the actual error against the number of samples, as the root of the mean "
    "square over the repeats, beside the two bounds and the standard error. Right: how often each "
    "covered the exact value. The bounds are proved to cover in a share 1 − δ; the normal interval "
    "from the standard error is not.",
    "comparison": "The samplers on one circuit. Left: the range of a sample, whose square sets the "
    "samples needed. Middle: bounds and actual errors. Right: the time to a standard error of "
    "0.001.",
}


def caption_of(figure: Figure) -> str:
    """In reStructuredText, where a backslash keeps a name's signs from being markup."""
    names = (re.sub(r"([_.+=-])", r"\\\1", name) for name in figure[1]["experiment"])
    return f"{', '.join(names)}: {_CAPTIONS[figure[0]]}"


def figures_of(experiments: Mapping[str, Sequence[Task]]) -> dict[str, Figure]:
    figures, like_paper, taken = dict[str, Figure](), [], set[str]()
    for name, own in experiments.items():
        kinds = list(_kinds(own))
        like_paper += [name] * (not kinds)
        for kind, suffix, chosen in kinds:
            file = f"{kind}-{_plain(name)}{suffix}"
            if file.lower() in taken:
                file = f"{kind}-{_plain(name)}-{digest_of(name)[:6]}{suffix}"
            taken.add(file.lower())
            figures[file] = kind, {"experiment": [name], **chosen}
    for page, names in enumerate(_pages(like_paper), 1):
        for kind in "accuracy", "expectation":
            figures[f"{kind}-{page}" if page > 1 else kind] = kind, {"experiment": names}
    return figures


def _plain(name: str) -> str:
    """Spaces, accents and other alphabets do not survive every executor's command line."""
    parts = unicodedata.normalize("NFKD", name)
    letters = "".join(each for each in parts if not unicodedata.combining(each))
    return re.sub(r"[^A-Za-z0-9._-]+", "-", letters).strip("-") or digest_of(name)[:6]


def _kinds(tasks: Sequence[Task]) -> Iterator[Kind]:
    """Nothing for an experiment that goes into the paper's two figures."""
    if "train" in tasks[0].point.content:
        yield "training", "", {}
    if len({task.request.samples for task in tasks}) > 1:
        yield "convergence", "", {}
    elif tasks[0].point.content["problem"] == "clifford-t":
        yield "comparison", "", {}
    elif not all(depth_one(task.point) and task.method.is_in_paper for task in tasks):
        yield from _of_a_study([task.point.labels for task in tasks])


def _of_a_study(rows: Sequence[Labels]) -> Iterator[Kind]:
    values = defaultdict[str, set[object]](set)
    for labels in rows:
        for key, value in labels.items():
            values[key].add(value)
    profiles = dict.fromkeys(row["observable"] for row in rows if row.keys() & {"site", "bond"})
    observables = dict.fromkeys(row["observable"] for row in rows if "observable" in row)
    swept = [
        len(found)
        for key, found in values.items()
        if key not in _NOT_SWEPT and all(isinstance(value, int | float) for value in found)
    ]
    plain = [name for name in observables if name not in profiles]
    chosen = {"observable": plain} if profiles and plain else {}
    if len(values["scale"]) > 1:
        yield "extrapolation", "", chosen
    for page, name in enumerate(profiles, 1):
        yield "profile", f"_page{page}" * (page > 1), {"observable": [name]}
    if profiles and not plain:
        return
    # With nothing else swept, the observables stand side by side in one panel.
    pages = _pages(plain) if max(swept, default=1) > 1 else []
    for page, names in enumerate(pages, 1):
        yield "sweep", f"_page{page}" * (page > 1), {"observable": names}
    if not pages:
        yield "sweep", "", chosen
    if sum(count > 2 for count in swept) > 1:
        yield "map", "", chosen


def _pages(names: list[str]) -> list[list[str]]:
    return [names[k : k + _PANELS_A_FIGURE] for k in range(0, len(names), _PANELS_A_FIGURE)]
