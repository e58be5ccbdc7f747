from pathlib import Path

from pauliprop_torch.campaign.results.failures import check_complete
from pauliprop_torch.campaign.running.job_log import logged

with logged(snakemake.log[0]):
    campaign, mark = snakemake.params.campaign, Path(snakemake.output.mark)
    results = mark.parent.parent if snakemake.wildcards.folder != "results" else mark.parent
    check_complete(campaign, results)
    mark.write_text(campaign.stamp)
