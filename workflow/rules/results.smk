from pauliprop_torch.campaign.planning.figures import caption_of
from pauliprop_torch.campaign.planning.resources import are_instant
from pauliprop_torch.campaign.running.job_log import logged_here


include: "results_functions.smk"


rule instances:
    input:
        renewed(campaign_stamp, "{folder}/instances"),
    output:
        folder=directory("{folder}/instances"),
    log:
        "{folder}/logs/instances.log",
    localrule: True
    params:
        stamp=campaign_stamp,
    run:
        with logged_here(log[0], WorkflowError):
            from pauliprop_torch.campaign.results.instance_files import (
                save_instances,
            )

            save_instances(campaign_of(wildcards), Path(output.folder))


INSTANT_REFERENCES = [job for job, pack in REFERENCES.items() if are_instant(pack)]


# The jobs of the rule `exact` that would spend nearly all their time starting.
rule exact_at_once:
    output:
        table="results/exact/{job}.h5",
    log:
        "results/logs/exact/{job}.log",
    wildcard_constraints:
        job="|".join(INSTANT_REFERENCES) or "none",
    localrule: True
    run:
        with logged_here(log[0], WorkflowError):
            work_out(REFERENCES[wildcards.job], Path(output.table))


ruleorder: exact_at_once > exact


# update() keeps the last good file if the job fails, as it does on a full disk.
rule merge:
    input:
        lambda wildcards: [
            f"results/shards/{name}.h5" for name in campaign_of(wildcards).all_shards
        ],
        lambda wildcards: [
            f"results/exact/{name}.h5"
            for name in campaign_of(wildcards).all_references
        ],
        ancient(
            lambda wildcards: [
                f"results/training/{key}.h5" for key in campaign_of(wildcards).starts
            ]
        ),
        renewed(campaign_stamp, "{folder}/sums.h5"),
    output:
        sums=update("{folder}/sums.h5"),
    log:
        "{folder}/logs/merge.log",
    localrule: True
    params:
        stamp=campaign_stamp,
    run:
        with logged_here(log[0], WorkflowError):
            merge_shards(campaign_of(wildcards), input, output.sums)


rule summary:
    input:
        renewed(campaign_stamp, "{folder}/table.html"),
        sums="{folder}/sums.h5",
    output:
        csv=update(report("{folder}/summary.csv", category="Tables")),
        means=report("{folder}/means.csv", category="Tables"),
        table=report("{folder}/table.html", category="Tables"),
        provenance=report("{folder}/provenance.html", category="Config and provenance"),
    log:
        "{folder}/logs/summary.log",
    localrule: True
    params:
        stamp=campaign_stamp,
    run:
        with logged_here(log[0], WorkflowError):
            from pauliprop_torch.campaign.results.report import write_tables

            write_tables(Path(input.sums), params.stamp)


rule figure:
    input:
        renewed(campaign_stamp, "{folder}/figures/{figure}.png"),
        sums="{folder}/sums.h5",
    output:
        report(
            "{folder}/figures/{figure}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
        "{folder}/figures/{figure}.pdf",
    log:
        "{folder}/logs/figure/{figure}.log",
    localrule: True
    params:
        figure=figure_of,
        caption=lambda wildcards: caption_of(figure_of(wildcards)),
        stamp=campaign_stamp,
    run:
        with logged_here(log[0], WorkflowError):
            from pauliprop_torch.campaign.results.report import draw_figure

            draw_figure(Path(input.sums), params.figure, output, params.stamp)


# It fails if any point did, but only once all the others are merged and drawn.
rule complete:
    input:
        lambda wildcards: campaign_files(wildcards.folder),
        renewed(campaign_stamp, "{folder}/.complete"),
    output:
        mark="{folder}/.complete",
    log:
        "{folder}/logs/complete.log",
    retries: 0
    localrule: True
    run:
        with logged_here(log[0], WorkflowError):
            mark_complete(campaign_of(wildcards), output.mark)
