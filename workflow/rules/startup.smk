# What the main process does before the first job.
import json
from importlib import import_module
from threading import Thread

from pauliprop_torch.campaign.running.signals import pass_on_sigterm
from pauliprop_torch.runtime.startup import collect_garbage_seldom

pass_on_sigterm()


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
        check_ranks()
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
