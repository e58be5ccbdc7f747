from pathlib import Path

from pauliprop_torch.campaign.instance_files import save_instances
from pauliprop_torch.campaign.job_log import logged

with logged(snakemake.log[0]):
    save_instances(snakemake.params.campaign, Path(snakemake.output.folder))
