"""`python -m snakemake`, but with its imports made cheaper first."""

import runpy

from pauliprop_torch.runtime.startup import collect_garbage_seldom

if __name__ == "__main__":
    collect_garbage_seldom()
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
