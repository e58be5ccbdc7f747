from pathlib import Path

from pauliprop_torch.campaign.running.job_log import logged
from pauliprop_torch.campaign.running.starts import run_start
from pauliprop_torch.runtime.startup import collect_garbage_seldom

collect_garbage_seldom()
with logged(snakemake.log[0]):
    job, results = snakemake.params.job, Path(snakemake.output.course).parents[1]
    run_start(
        job.start, results, threads=snakemake.threads, checkpoint_seconds=job.checkpoint_seconds
    )
