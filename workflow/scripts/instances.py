from pathlib import Path

from pauliprop_torch.campaign.results.instance_files import save_instances
from pauliprop_torch.campaign.running.job_log import logged

with logged(snakemake.log[0]):
    save_instances(snakemake.params.campaign, Path(snakemake.output.folder))
