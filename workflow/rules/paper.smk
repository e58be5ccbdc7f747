from pauliprop_torch.campaign.planning.freshness import stamp_of

SURVEY_SHARDS = {shard.name: shard for shards in SURVEYS.values() for shard in shards}


rule survey:
    output:
        shard="results/paper/shards/{job}.h5",
    log:
        "results/paper/logs/survey/{job}.log",
    resources:
        mem_mb=lambda wildcards, attempt: 1500 * attempt,
        runtime=lambda wildcards, attempt: 15 * attempt,
    params:
        shard=lambda wildcards: SURVEY_SHARDS[wildcards.job],
    script:
        "../scripts/survey.py"


SURVEY_STAMPS = {
    survey: stamp_of([shard.name for shard in shards])
    for survey, shards in SURVEYS.items()
}


rule survey_figure:
    input:
        lambda wildcards: [
            f"results/paper/shards/{shard.name}.h5"
            for shard in SURVEYS[wildcards.survey]
        ],
        renewed(
            lambda wildcards: SURVEY_STAMPS[wildcards.survey],
            "results/paper/{survey}.png",
        ),
    output:
        png=report(
            "results/paper/{survey}.png",
            category="Figures",
            labels={"figure": "{survey}"},
        ),
        pdf="results/paper/{survey}.pdf",
        csv="results/paper/{survey}.csv",
    log:
        "results/paper/logs/figure/{survey}.log",
    localrule: True
    params:
        shards=lambda wildcards: SURVEYS[wildcards.survey],
        stamp=lambda wildcards: SURVEY_STAMPS[wildcards.survey],
    script:
        "../scripts/survey_figure.py"
