import os
from types import SimpleNamespace

from pauliprop_torch.campaign.planning.tasks import starts_of


def courses_of(jobs):
    """An input function for the trainings whose angles a job needs."""

    def files(wildcards):
        points = (item.point for item in jobs[wildcards.job])
        keys = {start.key for point in points for start in starts_of(point)}
        return [f"results/training/{key}.h5" for key in sorted(keys)]

    return files


def donor_files(wildcards):
    donors = (task for each in REFERENCES[wildcards.job] for task in each.donors)
    return sorted(
        {f"results/shards/{CAMPAIGN.first_shards[task]}.h5" for task in donors}
    )


# A job's name is a digest of its work. The rest goes in an object, which Snakemake does not track,
# so that a new δ, device or experiment name reruns no job.
def shard_job(wildcards):
    return SimpleNamespace(
        pieces=SHARDS[wildcards.job],
        device=CAMPAIGN.device,
        checkpoint_seconds=CAMPAIGN.checkpoint_seconds,
        ranks=RANKS.get(wildcards.job, 1),
        is_on_slurm=is_on_slurm(),
    )


def resource(size, jobs, gpu=False):
    return lambda wildcards, attempt: size(jobs[wildcards.job], attempt, gpu)


def is_on_slurm():
    """Within a cluster's job, Snakemake reads this file again and runs the rule as a local one."""
    if workflow.remote_exec:
        return "SLURM_JOB_ID" in os.environ
    return not workflow.local_exec
