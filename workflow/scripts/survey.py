from pathlib import Path

from pauliprop_torch.campaign.running.job_log import logged
from pauliprop_torch.campaign.running.surveys import run_survey
from pauliprop_torch.runtime.startup import collect_garbage_seldom

collect_garbage_seldom()
with logged(snakemake.log[0]):
    run_survey(snakemake.params.shard, Path(snakemake.output.shard))
