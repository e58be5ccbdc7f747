from pathlib import Path

from pauliprop_torch.campaign.job_log import logged
from pauliprop_torch.campaign.merge import merge

with logged(snakemake.log[0]):
    paths = {path.stem: path for path in map(Path, snakemake.input)}
    merge(snakemake.params.campaign, paths, Path(snakemake.output.sums))
