from pathlib import Path

from pauliprop_torch.campaign.results.merge import merge
from pauliprop_torch.campaign.running.job_log import logged

with logged(snakemake.log[0]):
    paths = {path.stem: path for path in map(Path, snakemake.input)}
    merge(snakemake.params.campaign, paths, Path(snakemake.output.sums))
