from pathlib import Path

from pauliprop_torch.campaign.results.pages import write_provenance_page, write_table_page
from pauliprop_torch.campaign.results.summary import load_results, write_csv
from pauliprop_torch.campaign.running.job_log import logged
from pauliprop_torch.means import averaged

with logged(snakemake.log[0]):
    table = load_results(snakemake.input.sums)
    write_csv(table, Path(snakemake.output.csv))
    write_csv(averaged(table), Path(snakemake.output.means))
    write_table_page(table, Path(snakemake.output.table), snakemake.params.stamp)
    write_provenance_page(Path(snakemake.input.sums), Path(snakemake.output.provenance))
