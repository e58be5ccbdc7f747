import sys
from functools import partial
from pathlib import Path

from pauliprop_torch.campaign.running.job_log import logged
from pauliprop_torch.campaign.running.shards import run_shard
from pauliprop_torch.runtime.startup import collect_garbage_seldom

collect_garbage_seldom()
with logged(snakemake.log[0]):
    job, shard = snakemake.params.job, Path(snakemake.output.shard)
    checkpoints, threads = shard.parents[1] / "checkpoints", snakemake.threads
    options = {"device": job.device, "checkpoint_seconds": job.checkpoint_seconds}
    work = partial(run_shard, job.pieces, shard, checkpoints, **options)
    if job.ranks == 1:
        work(threads=threads, was_given_gpu=bool(snakemake.resources.get("gpu")))
    else:
        from pauliprop_torch.campaign.planning.resources import cores_of_a_rank
        from pauliprop_torch.campaign.running.mpi_job import launch

        asked = snakemake.resources
        each = max(1, threads // job.ranks)
        if job.is_on_slurm:
            each = cores_of_a_rank(threads, asked.get("cpus_per_task"))
        spread = {"nodes": asked.get("nodes"), "ntasks-per-node": asked.get("tasks_per_node")}
        if launch(work, asked.mpi, job.ranks, each, checkpoints, spread):
            sys.exit(f"The ranks have failed; {snakemake.log[0]} has the cause")
