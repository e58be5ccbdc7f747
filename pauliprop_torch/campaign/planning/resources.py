"""What a job asks for: its time, and on several ranks its place in the terms of Slurm's plugin."""

import math
from collections.abc import Mapping, Sequence

from pauliprop_torch.campaign.experiments.e3lin2 import depth_one
from pauliprop_torch.campaign.planning.tasks import Piece, Reference, Work
from pauliprop_torch.errors import InputError


def are_instant(references: Sequence[Reference]) -> bool:
    """Whether they are a few small closed forms, which take less time than a process to start."""
    return len(references) <= 64 and all(
        arguments
        and len(arguments["instance"].equations) <= 256
        and arguments["instance"].degree <= 8
        for arguments in (depth_one(each.point) for each in references)
    )


def minutes(items: Sequence[Work], attempt: int, gpu: bool = False) -> int:
    """Generous, and doubled on each retry. A job that runs out resumes from its checkpoint."""
    expected = sum(item.seconds / (10 if gpu and _has_paths_for_gpu(item) else 1) for item in items)
    return min(24 * 60, math.ceil(5 + 3 * expected / 60) * 2 ** (attempt - 1))


def _has_paths_for_gpu(item: Work) -> bool:
    """Merged strings are not known to be quicker there."""
    return isinstance(item, Piece) and item.task.gains_from_gpu and item.task.method.uses_gpu


def cores_of_a_rank(threads: int, cpus_per_task: int | None) -> int:
    """To the plugin, a negative number means that Slurm is not asked, and gives one."""
    return max(1, cpus_per_task or threads)


def slurm_resources(
    ranks: int, threads: int, mem_mb: int, cpus_per_task: int | None, tasks_per_node: int | None
) -> dict[str, int | None]:
    """`mem_mb` is for all the ranks. The plugin would ask for it on each of their nodes.

    It takes `tasks` or `tasks_per_node`, but not both.
    """
    return {
        "mem_mb_per_cpu": math.ceil(mem_mb / (ranks * cores_of_a_rank(threads, cpus_per_task))),
        "tasks": None if tasks_per_node else ranks,
        "nodes": math.ceil(ranks / tasks_per_node) if tasks_per_node else None,
    }


def check_placement(resources: Mapping[str, object]) -> None:
    if resources.get("mpi") and resources.get("tasks_per_node") == 1:
        raise InputError(
            "Snakemake's Slurm plugin refuses tasks_per_node=1; for one rank a node, set "
            f"sample_on_ranks:nodes={resources.get('nodes')} in its place"
        )
