"""The checks too slow to repeat in every job. They run once, before any sampling."""

from pauliprop_torch.campaign.experiments import build
from pauliprop_torch.campaign.planning.plan import Campaign
from pauliprop_torch.compiler.walk import check_fit
from pauliprop_torch.errors import brief, collected_notices, located


def check_circuits(campaign: Campaign) -> list[str]:
    """Build each file's circuit once for each observable and method. Returns their notices."""
    with collected_notices() as notices:
        _check(campaign)
    return notices


def _check(campaign: Campaign) -> None:
    seen = set()
    for task in campaign.tasks:
        content = task.point.content
        key = task.experiment, content.get("circuit"), content.get("observable"), task.method
        if key in seen or not content.keys() & {"observable", "device"}:
            continue
        seen.add(key)
        with located(f"experiment {brief(task.experiment)}"):
            problem = build(task.point)
            with located(f"observables: {brief(task.point.labels.get('observable'))}"):
                check_fit(problem.circuit, problem.observable)
            with located("methods"):
                task.method.check(problem)
