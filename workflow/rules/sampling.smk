from types import SimpleNamespace

from pauliprop_torch.campaign.planning.resources import minutes
from pauliprop_torch.campaign.planning.tasks import memory_mb


include: "sampling_functions.smk"


STARTS = {key: [start] for key, start in CAMPAIGN.starts.items()}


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
        job=lambda wildcards: SimpleNamespace(
            start=CAMPAIGN.starts[wildcards.job],
            checkpoint_seconds=CAMPAIGN.checkpoint_seconds,
        ),
    script:
        "../scripts/train.py"


PROFILE_RESOURCES = workflow.resource_settings.overwrite_resources.get("sample", {})
# Only `cuda` is sure to get a GPU's speed; `auto` may fall back on the CPU.
NEEDS_GPU = CAMPAIGN.device.startswith("cuda")
ON_GPU = NEEDS_GPU or "gpu" in PROFILE_RESOURCES


rule sample:
    input:
        ancient(courses_of(SHARDS)),
    output:
        shard="results/shards/{job}.h5",
    log:
        "results/logs/sample/{job}.log",
    threads: 1
    resources:
        mem_mb=resource(memory_mb, SHARDS, ON_GPU),
        runtime=resource(minutes, SHARDS, NEEDS_GPU),
        gpu=int(ON_GPU),
    params:
        job=shard_job,
    script:
        "../scripts/sample.py"


CPU_SHARDS = [
    name
    for name, pieces in (SHARDS.items() if ON_GPU else ())
    if not any(piece.task.gains_from_gpu for piece in pieces)
]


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
        mem_mb=resource(memory_mb, SHARDS),
        runtime=resource(minutes, SHARDS),
    params:
        job=shard_job,
    script:
        "../scripts/sample.py"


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
        job=lambda wildcards: SimpleNamespace(references=REFERENCES[wildcards.job]),
    script:
        "../scripts/exact.py"
