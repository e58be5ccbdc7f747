from pauliprop_torch.campaign.results.summary import load_results
from pauliprop_torch.campaign.running.job_log import logged
from pauliprop_torch.plots import draw

with logged(snakemake.log[0]):
    kind, experiments = snakemake.params.figure
    table = load_results(snakemake.input.sums)
    draw(
        kind, table[table["experiment"].isin(experiments)], snakemake.output, snakemake.params.stamp
    )
