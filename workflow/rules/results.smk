rule instances:
    input:
        renewed(campaign_stamp, "{folder}/instances"),
    output:
        folder=directory("{folder}/instances"),
    log:
        "{folder}/logs/instances.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        campaign=campaign_of,
        stamp=campaign_stamp,
    script:
        "../scripts/instances.py"


# update() keeps the last good file if the job fails, as it does on a full disk.
rule merge:
    input:
        shard_files,
        exact_files,
        renewed(campaign_stamp, "{folder}/sums.h5"),
    output:
        sums=update("{folder}/sums.h5"),
    log:
        "{folder}/logs/merge.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        campaign=campaign_of,
        stamp=campaign_stamp,
    script:
        "../scripts/merge.py"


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
    conda:
        ENVIRONMENT
    params:
        stamp=campaign_stamp,
    script:
        "../scripts/summary.py"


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
    conda:
        ENVIRONMENT
    params:
        figure=figure_of,
        caption=lambda wildcards: caption_of(figure_of(wildcards)),
        stamp=campaign_stamp,
    script:
        "../scripts/figure.py"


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
    conda:
        ENVIRONMENT
    params:
        campaign=campaign_of,
    script:
        "../scripts/complete.py"
