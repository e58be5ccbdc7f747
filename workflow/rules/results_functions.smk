from pauliprop_torch.campaign.planning.freshness import is_stale


def campaign_of(wildcards):
    return CAMPAIGNS[wildcards.folder]


def campaign_stamp(wildcards):
    return campaign_of(wildcards).stamp


def module_prefix():
    """It is known only to the rules."""
    return str(rules.sample.output.shard).removesuffix("results/shards/{job}.h5")


def renewed(wanted, pattern):
    """An input function that adds no file, but forces its job if this output has another stamp."""

    def no_files(wildcards):
        path = module_prefix() + pattern.format(**wildcards)
        if is_stale(Path(path), wanted(wildcards)):
            workflow.dag.forcefiles.add(path)
        return []

    return no_files


def work_out(references, table):
    from pauliprop_torch.campaign.running.references import run_references

    run_references(references, table, table.parents[1] / "checkpoints")


def merge_shards(campaign, files, sums):
    from pauliprop_torch.campaign.results.merge import merge

    merge(campaign, {path.stem: path for path in map(Path, files)}, Path(sums))


def figure_of(wildcards):
    return campaign_of(wildcards).figures[wildcards.figure]


def campaign_files(folder):
    figures = [f"{folder}/figures/{name}.png" for name in CAMPAIGNS[folder].figures]
    return [f"{folder}/{name}" for name in ("instances", "table.html")] + figures


def mark_complete(campaign, mark):
    from pauliprop_torch.campaign.results.failures import check_complete

    check_complete(campaign, Path(module_prefix(), "results"))
    Path(mark).write_text(campaign.stamp)
