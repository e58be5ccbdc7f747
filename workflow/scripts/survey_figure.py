from pathlib import Path

from pauliprop_torch.campaign.results.summary import write_csv
from pauliprop_torch.campaign.running.job_log import logged
from pauliprop_torch.campaign.running.surveys import survey_table
from pauliprop_torch.plots import draw
from pauliprop_torch.runtime.startup import collect_garbage_seldom

collect_garbage_seldom()
with logged(snakemake.log[0]):
    table = survey_table(snakemake.params.shards, [Path(path) for path in snakemake.input])
    write_csv(table, Path(snakemake.output.csv))
    files = [snakemake.output.png, snakemake.output.pdf]
    draw(snakemake.wildcards.survey, table, files, snakemake.params.stamp)
