from pathlib import Path

from pauliprop_torch.campaign.job_log import logged
from pauliprop_torch.campaign.shards import run_shard

with logged(snakemake.log[0]):
    shard = Path(snakemake.output.shard)
    run_shard(
        snakemake.params.pieces,
        shard,
        shard.parents[1] / "checkpoints",
        threads=snakemake.threads,
        **vars(snakemake.params.settings),
    )
