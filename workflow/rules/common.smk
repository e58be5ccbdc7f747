# Loads the config, checks it, and plans the jobs.
#
# Snakemake's linter wants no file to hold both rules and functions. So a rule's short functions are
# lambdas within it, and the longer ones for the rules in x.smk are in x_functions.smk.
import sys
from contextlib import contextmanager
from pathlib import Path

from pauliprop_torch.campaign.planning.config import laid_over_default
from pauliprop_torch.campaign.planning.config_file import read_config
from pauliprop_torch.campaign.planning.paper import paper_config, survey_shards
from pauliprop_torch.campaign.planning.plan import plan_campaign
from pauliprop_torch.errors import InputError, collected_notices


@contextmanager
def plain_errors():
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def load_config():
    files = [Path(file).resolve() for file in workflow.overwrite_configfiles]
    for file in files:
        read_config(file)  # Snakemake has let duplicate keys pass
    return laid_over_default(config, [file.parent for file in files])


with plain_errors(), collected_notices() as NOTICES:
    CAMPAIGN = plan_campaign(load_config())
    PAPER = plan_campaign(paper_config(CAMPAIGN.config))
    SURVEYS = survey_shards(CAMPAIGN.config, CAMPAIGN.seed)
    if workflow.is_main_process:
        from pauliprop_torch.campaign.planning.preflight import check_circuits

        NOTICES += check_circuits(CAMPAIGN)

for notice in NOTICES if workflow.is_main_process else ():
    logger.warning(f"Note: {notice}")

CAMPAIGNS = {"results": CAMPAIGN, "results/paper": PAPER}
SHARDS = PAPER.all_shards | CAMPAIGN.all_shards
REFERENCES = PAPER.all_references | CAMPAIGN.all_references


wildcard_constraints:
    folder="results|results/paper",
    job="[0-9a-z-]+",
    figure="[A-Za-z0-9._-]+",
    survey="|".join(SURVEYS),
