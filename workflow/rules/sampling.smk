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
        job=shard_job,
    script:
        "../scripts/sample.py"


rule exact:
    input:
        ancient(donor_files),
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
        job=exact_job,
    script:
        "../scripts/exact.py"
