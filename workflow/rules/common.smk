import json
import os
import sys
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from threading import Thread
from types import SimpleNamespace

from pauliprop_torch.campaign.planning.figures import caption_of
from pauliprop_torch.campaign.planning import freshness
from pauliprop_torch.campaign.planning import tasks
from pauliprop_torch.campaign.planning.resources import (
    are_instant,
    minutes,
    slurm_resources,
)
from pauliprop_torch.campaign.planning.config import laid_over_default
from pauliprop_torch.campaign.planning.config_file import read_config
from pauliprop_torch.campaign.planning.paper import paper_config, survey_shards
from pauliprop_torch.campaign.planning.plan import plan_campaign
from pauliprop_torch.campaign.running.job_log import logged_here
from pauliprop_torch.campaign.running.signals import pass_on_sigterm
from pauliprop_torch.errors import InputError, collected_notices
from pauliprop_torch.runtime.startup import cancel_timers, collect_garbage_seldom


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


def start_campaign():
    from pauliprop_torch.campaign.results.status import save_tasks
    from pauliprop_torch.campaign.running.lock_owner import record_owner
    from pauliprop_torch.runtime.atomic_files import write_whole
    from pauliprop_torch.runtime.devices import resolve_device

    collect_garbage_seldom()
    # A cluster's login node need not have the GPUs that its jobs will.
    if workflow.local_exec and NEEDS_GPU:
        with plain_errors():
            resolve_device(CAMPAIGN.device)
    if RANKS:
        from pauliprop_torch.campaign.planning.resources import check_placement
        from pauliprop_torch.campaign.running.mpi_job import check_mpi

        chosen = workflow.resource_settings.overwrite_resources.get(
            "sample_on_ranks", {}
        )
        with plain_errors():
            check_mpi(None if "mpi" in chosen else launcher())
            for job in workflow.dag.needrun_jobs() if is_on_slurm() else ():
                check_placement(job.resources)
    write_whole(Path("results/campaign.json"), json.dumps(CAMPAIGN.config).encode())
    save_tasks(CAMPAIGN, Path("results"))
    files = (file for job in workflow.dag.jobs for file in (*job.input, *job.output))
    record_owner(Path.cwd(), set(map(str, files)))
    share_this_process()


def share_this_process():
    """As --force-use-threads does, so that the short jobs import pandas and Matplotlib once."""
    # These names are Snakemake's own. Without them the jobs are only slower.
    scheduler = getattr(getattr(workflow, "scheduler", None), "__dict__", {})
    executor = scheduler.get("_local_executor") or scheduler.get("_executor")
    # Another workflow's own `run` rules may need their processes, and shadow rules do.
    if hasattr(executor, "use_threads") and not any(
        getattr(each, "shadow_depth", True)
        or (each.is_run and not each.snakefile.endswith("rules/results.smk"))
        for each in workflow.rules
    ):
        executor.use_threads = True
    # Imported while the samples are drawn.
    Thread(
        target=import_module,
        args=["pauliprop_torch.campaign.results.report"],
        daemon=True,
    ).start()


def work_out(references, table):
    from pauliprop_torch.campaign.running.references import run_references

    run_references(references, table, table.parents[1] / "checkpoints")


def merge_shards(campaign, files, sums):
    from pauliprop_torch.campaign.results.merge import merge

    merge(campaign, {path.stem: path for path in map(Path, files)}, Path(sums))


def mark_complete(campaign, mark):
    from pauliprop_torch.campaign.results.failures import check_complete

    check_complete(campaign, Path(module_prefix(), "results"))
    Path(mark).write_text(campaign.stamp)


def campaign_files(folder):
    figures = [f"{folder}/figures/{name}.png" for name in CAMPAIGNS[folder].figures]
    return [f"{folder}/{name}" for name in ("instances", "table.html")] + figures


def campaign_of(wildcards):
    return CAMPAIGNS[wildcards.folder]


def campaign_stamp(wildcards):
    return campaign_of(wildcards).stamp


def survey_stamp(wildcards):
    return freshness.stamp_of([shard.name for shard in SURVEYS[wildcards.survey]])


def module_prefix():
    """It is known only to the rules."""
    return str(rules.sample.output.shard).removesuffix("results/shards/{job}.h5")


def renewed(stamp_of, pattern):
    """An input function that adds no file, but forces its job if this output has another stamp."""

    def no_files(wildcards):
        path = module_prefix() + pattern.format(**wildcards)
        if freshness.is_stale(Path(path), stamp_of(wildcards)):
            workflow.dag.forcefiles.add(path)
        return []

    return no_files


def shard_files(wildcards):
    return [f"results/shards/{name}.h5" for name in campaign_of(wildcards).all_shards]


def donor_files(wildcards):
    donors = (task for each in REFERENCES[wildcards.job] for task in each.donors)
    return sorted(
        {f"results/shards/{CAMPAIGN.first_shards[task]}.h5" for task in donors}
    )


def course_files(wildcards):
    return [f"results/training/{key}.h5" for key in campaign_of(wildcards).starts]


def courses_of(jobs):
    """An input function for the trainings whose angles a job needs."""

    def files(wildcards):
        points = (item.point for item in jobs[wildcards.job])
        keys = {start.key for point in points for start in tasks.starts_of(point)}
        return [f"results/training/{key}.h5" for key in sorted(keys)]

    return files


def figure_of(wildcards):
    return campaign_of(wildcards).figures[wildcards.figure]


def exact_files(wildcards):
    names = campaign_of(wildcards).all_references
    return [f"results/exact/{name}.h5" for name in names]


# A job's name is a digest of its work. The rest goes in an object, which Snakemake does not track,
# so that a new δ, device or experiment name reruns no job.
def shard_job(wildcards):
    return SimpleNamespace(
        pieces=SHARDS[wildcards.job],
        device=CAMPAIGN.device,
        checkpoint_seconds=CAMPAIGN.checkpoint_seconds,
        ranks=RANKS.get(wildcards.job, 1),
        is_on_slurm=is_on_slurm(),
    )


def training_job(wildcards):
    (start,) = STARTS[wildcards.job]
    return SimpleNamespace(start=start, checkpoint_seconds=CAMPAIGN.checkpoint_seconds)


def exact_job(wildcards):
    return SimpleNamespace(references=REFERENCES[wildcards.job])


def resource(size, jobs, gpu=False):
    return lambda wildcards, attempt: size(jobs[wildcards.job], attempt, gpu)


def is_on_slurm():
    """Within a cluster's job, Snakemake reads this file again and runs the rule as a local one."""
    if workflow.remote_exec:
        return "SLURM_JOB_ID" in os.environ
    return not workflow.local_exec


def launcher(_wildcards=None):
    return "srun --mpi=pmi2" if is_on_slurm() else "mpiexec"


def memory_of_ranks(wildcards, attempt):
    return RANKS[wildcards.job] * tasks.memory_mb(SHARDS[wildcards.job], attempt)


def resource_of_ranks(name, wildcards, **context):
    """As the user has set it, which may be by an expression, or else as the rule has."""
    resource = rules.sample_on_ranks.rule.resources.get(name)
    context |= {"rulename": "sample_on_ranks", "async_run": workflow.async_run}
    return resource.evaluate(wildcards, **context).value


def placement(name):
    """A resource that Slurm's plugin is given in place of those that it would misread."""

    def value(wildcards, input, attempt, threads):
        context = {"input": input, "attempt": attempt, "threads": threads}
        given = {
            each: resource_of_ranks(each, wildcards, **context)
            for each in ("mem_mb", "cpus_per_task", "tasks_per_node")
        }
        return slurm_resources(RANKS[wildcards.job], threads, **given)[name]

    return value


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
STARTS = {key: [start] for key, start in CAMPAIGN.starts.items()}
INSTANT_REFERENCES = [
    job for job, pack in REFERENCES.items() if are_instant(pack)
]
SURVEY_SHARDS = {shard.name: shard for shards in SURVEYS.values() for shard in shards}
PROFILE_RESOURCES = workflow.resource_settings.overwrite_resources.get("sample", {})
# Only `cuda` is sure to get a GPU's speed; `auto` may fall back on the CPU.
NEEDS_GPU = CAMPAIGN.device.startswith("cuda")
ON_GPU = NEEDS_GPU or "gpu" in PROFILE_RESOURCES
CPU_SHARDS = [
    name
    for name, pieces in (SHARDS.items() if ON_GPU else ())
    if not any(piece.task.gains_from_gpu for piece in pieces)
]
RANKS = {
    name: pieces[0].task.ranks
    for name, pieces in SHARDS.items()
    if pieces[0].task.ranks > 1
}
pass_on_sigterm()


wildcard_constraints:
    folder="results|results/paper",
    job="[0-9a-z-]+",
    figure="[A-Za-z0-9._-]+",
    survey="|".join(SURVEYS),
