rule train:
    output:
        course="results/training/{job}.h5",
    log:
        "results/logs/train/{job}.log",
    threads: 1
    resources:
        # Tapes that size themselves stay below 1.5 GB.
        mem_mb=lambda wildcards, attempt: 3000 * attempt,
        runtime=resource(minutes, STARTS),
    params:
        job=training_job,
    script:
        "../scripts/train.py"


rule sample:
    input:
        ancient(courses_of(SHARDS)),
    output:
        shard="results/shards/{job}.h5",
    log:
        "results/logs/sample/{job}.log",
    threads: 1
    resources:
        mem_mb=resource(tasks.memory_mb, SHARDS, ON_GPU),
        runtime=resource(minutes, SHARDS, NEEDS_GPU),
        gpu=int(ON_GPU),
    params:
        job=shard_job,
    script:
        "../scripts/sample.py"


# In a campaign on GPUs, the shards that cannot use one. A profile's GPU settings pass them by.
rule sample_on_cpu:
    input:
        ancient(courses_of(SHARDS)),
    output:
        shard="results/shards/{job}.h5",
    log:
        "results/logs/sample/{job}.log",
    wildcard_constraints:
        job="|".join(CPU_SHARDS) or "none",
    threads: 1
    resources:
        mem_mb=resource(tasks.memory_mb, SHARDS),
        runtime=resource(minutes, SHARDS),
    params:
        job=shard_job,
    script:
        "../scripts/sample.py"


# On Slurm `threads` are those of each rank. On one machine they are those of all together.
rule sample_on_ranks:
    input:
        ancient(courses_of(SHARDS)),
    output:
        shard="results/shards/{job}.h5",
    log:
        "results/logs/sample/{job}.log",
    wildcard_constraints:
        job="|".join(RANKS) or "none",
    threads: lambda wildcards: 1 if is_on_slurm() else RANKS[wildcards.job]
    resources:
        mpi=launcher,
        mem_mb=memory_of_ranks,
        mem_mb_per_cpu=placement("mem_mb_per_cpu"),
        tasks=placement("tasks"),
        nodes=placement("nodes"),
        runtime=resource(minutes, SHARDS),
    params:
        job=shard_job,
    script:
        "../scripts/sample.py"


ruleorder: sample_on_ranks > sample_on_cpu > sample


rule exact:
    input:
        ancient(donor_files),
        ancient(courses_of(REFERENCES)),
    output:
        table="results/exact/{job}.h5",
    log:
        "results/logs/exact/{job}.log",
    resources:
        mem_mb=lambda wildcards, attempt: 2000 * attempt,
        runtime=resource(minutes, REFERENCES),
    params:
        job=exact_job,
    script:
        "../scripts/exact.py"
