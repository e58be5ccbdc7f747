"""Saves a campaign's instances, in the form that `instance_file` reads."""

from pathlib import Path

from pauliprop_torch.campaign.planning.freshness import STAMP_FILE
from pauliprop_torch.campaign.planning.plan import Campaign
from pauliprop_torch.formats.instances import format_instance


def save_instances(campaign: Campaign, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / STAMP_FILE).write_text(campaign.stamp)
    points = [task.point for task in campaign.tasks if "instance" in task.point.sources]
    distinct = {(point.labels["instance"], point.content["instance"]): point for point in points}
    for (name, digest), point in distinct.items():
        name = name.replace("/", "-")
        path = folder / f"{name}.csv"
        if path.exists():  # two seeds, or two experiments' files of one name
            path = folder / f"{name}-{digest[:8]}.csv"
        path.write_text(format_instance(point.sources["instance"]), encoding="utf-8")
