from pathlib import Path

from pauliprop_torch.campaign.running.job_log import logged
from pauliprop_torch.campaign.running.shards import run_shard
from pauliprop_torch.startup import collect_garbage_seldom

collect_garbage_seldom()
with logged(snakemake.log[0]):
    job, shard = snakemake.params.job, Path(snakemake.output.shard)
    run_shard(
        job.pieces,
        shard,
        shard.parents[1] / "checkpoints",
        device=job.device,
        threads=snakemake.threads,
        checkpoint_seconds=job.checkpoint_seconds,
    )
