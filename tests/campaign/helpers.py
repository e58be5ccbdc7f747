from pauliprop_torch import load_results
from pauliprop_torch.campaign.planning.config import checked_config
from pauliprop_torch.campaign.planning.plan import plan_campaign
from pauliprop_torch.campaign.results.merge import merge
from pauliprop_torch.campaign.running.references import run_references
from pauliprop_torch.campaign.running.shards import run_shard
from pauliprop_torch.campaign.running.starts import run_start

BELL = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nry(0.8) q[0];\ncx q[0],q[1];\n'


def qaoa(**changes):
    experiment = {"name": "a", "problem": "e3lin2", "qubits": 32, "equations": 40, "gamma": 0.3}
    experiment |= {"samples": 50_000, "optimize": False} | changes
    return {key: value for key, value in experiment.items() if value is not None}


def planned(*experiments, **settings):
    return plan_campaign(checked_config({"experiments": list(experiments), **settings}))


def paths_of(campaign, folder):
    return {
        name: folder / f"{name}.h5" for name in [*campaign.all_shards, *campaign.all_references]
    }


def run(campaign, folder):
    """What the workflow does, without Snakemake."""
    paths = paths_of(campaign, folder)
    for start in campaign.starts.values():
        run_start(start, folder)
    for work, jobs in (run_shard, campaign.all_shards), (run_references, campaign.all_references):
        for name, items in jobs.items():
            if not paths[name].exists():
                work(items, paths[name], folder / "checkpoints")
    merge(campaign, paths, folder / "sums.h5")
    return load_results(folder)


def assert_same_sums(first, second):
    assert first[["task", "samples", "nonzero"]].equals(second[["task", "samples", "nonzero"]])
    for column in "estimate", "stderr":
        assert ((first[column] - second[column]).abs() <= 1e-12 * second[column].abs()).all()
