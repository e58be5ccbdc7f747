"""What a job on several ranks asks of Slurm, in the terms of Snakemake's plugin."""

import math
from typing import Any

from pauliprop_torch.errors import InputError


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


def check_placement(resources: Any) -> None:
    if resources.get("mpi") and resources.get("tasks_per_node") == 1:
        raise InputError(
            "Snakemake's Slurm plugin refuses tasks_per_node=1; for one rank a node, set "
            f"sample_on_ranks:nodes={resources.get('nodes')} in its place"
        )
