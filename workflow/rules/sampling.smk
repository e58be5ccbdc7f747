# A job's name is a digest of its work, so new work is always a new file.
rule sample:
    output:
        shard="results/shards/{job}.h5",
    log:
        "results/logs/sample/{job}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=resource(tasks.memory_mb, SHARDS, ON_GPU),
        runtime=resource(tasks.minutes, SHARDS, ON_GPU),
        gpu=int(ON_GPU),
    params:
        pieces=lambda wildcards: SHARDS[wildcards.job],
        settings=CAMPAIGN.settings,
    script:
        "../scripts/sample.py"


rule exact:
    output:
        table="results/exact/{job}.h5",
    log:
        "results/logs/exact/{job}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: 2000 * attempt,
        runtime=resource(tasks.minutes, REFERENCES),
    params:
        references=lambda wildcards: REFERENCES[wildcards.job],
    script:
        "../scripts/exact.py"
