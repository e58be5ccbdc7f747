from pathlib import Path

from pauliprop_torch.campaign.running.job_log import logged
from pauliprop_torch.campaign.running.references import run_references
from pauliprop_torch.runtime.startup import collect_garbage_seldom

collect_garbage_seldom()
with logged(snakemake.log[0]):
    table = Path(snakemake.output.table)
    run_references(snakemake.params.job.references, table, table.parents[1] / "checkpoints")
