from pauliprop_torch.campaign.planning.resources import minutes
from pauliprop_torch.campaign.planning.tasks import memory_mb


include: "ranks_functions.smk"


RANKS = {
    name: pieces[0].task.ranks
    for name, pieces in SHARDS.items()
    if pieces[0].task.ranks > 1
}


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
        mem_mb=lambda wildcards, attempt: (
            RANKS[wildcards.job] * memory_mb(SHARDS[wildcards.job], attempt)
        ),
        mem_mb_per_cpu=placement("mem_mb_per_cpu"),
        tasks=placement("tasks"),
        nodes=placement("nodes"),
        runtime=resource(minutes, SHARDS),
    params:
        job=shard_job,
    script:
        "../scripts/sample.py"


ruleorder: sample_on_ranks > sample_on_cpu > sample
