from pauliprop_torch.campaign.planning.resources import check_placement, slurm_resources


def launcher(_wildcards=None):
    return "srun --mpi=pmi2" if is_on_slurm() else "mpiexec"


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


def check_ranks():
    from pauliprop_torch.campaign.running.mpi_job import check_mpi

    chosen = workflow.resource_settings.overwrite_resources.get("sample_on_ranks", {})
    with plain_errors():
        check_mpi(None if "mpi" in chosen else launcher())
        for job in workflow.dag.needrun_jobs() if is_on_slurm() else ():
            check_placement(job.resources)
