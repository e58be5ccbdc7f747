from pauliprop_torch.campaign.results.summary import load_results
from pauliprop_torch.campaign.running.job_log import logged
from pauliprop_torch.plots import draw

with logged(snakemake.log[0]):
    kind, chosen = snakemake.params.figure
    table = load_results(snakemake.input.sums)
    for column, values in chosen.items():
        table = table[table[column].isin(values)]
    draw(kind, table, snakemake.output, snakemake.params.stamp)
