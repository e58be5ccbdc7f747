"""Time and peak memory to a given true error, beside the truncating peers that are installed."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import psutil
from matplotlib.figure import Figure

from benchmarks.contenders import CASES
from benchmarks.measure import OUTPUT

MOST_SECONDS, MOST_BYTES = 30, 4 * 2**30
GUARANTEE_BUDGET = 2**32
PEERS = {"monoprop": "monoprop", "pauli_prop": "pauli-prop"}

Run = dict[str, Any]


def attempt(tool: str, case: str, seconds: float = MOST_SECONDS, **options: object) -> Run | str:
    """The run, or else which cap it passed."""
    command = [sys.executable, "-m", "benchmarks.contenders", json.dumps([tool, case, options])]
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    deadline = time.monotonic() + seconds
    while process.poll() is None:
        if (late := time.monotonic() > deadline) or process.memory_info().rss > MOST_BYTES:
            process.kill()
            process.communicate()
            return f"over {seconds} s" if late else f"over {MOST_BYTES >> 30} GB"
        time.sleep(0.05)
    output, errors = process.communicate()
    return (
        f"failed: {errors.strip()[-200:]}"
        if process.returncode
        else json.loads(output.splitlines()[-1])
    )


def sampled(case: str, seconds: float = 600, **options: object) -> Run:
    run = attempt("sampling", case, seconds, **options)
    if isinstance(run, str):
        raise RuntimeError(f"{case}: {run}")
    return run


def truncated(tool: str, case: str, truth: float) -> tuple[list[Run], str]:
    """Halve the threshold until two runs in a row are within the target, since one may be luck."""
    runs: list[Run] = []
    for halvings in range(4, 30):
        run = attempt(tool, case, threshold=2.0**-halvings)
        within = bool(runs) and runs[-1]["error"] <= CASES[case].target
        if isinstance(run, str):
            if within:
                return runs, f"{describe(runs[-1])} (the next threshold: {run})"
            return runs, f"not reached, {run}" + (f"; last {describe(runs[-1])}" if runs else "")
        runs.append(run | {"error": abs(run["value"] - truth)})
        if within and runs[-1]["error"] <= CASES[case].target:
            return runs, describe(runs[-2])
    return runs, "not reached"


def describe(run: Run) -> str:
    return f"{run['seconds']:.2g} s, {run['megabytes']:.0f} MB, error {run['error']:.1g}"


def run() -> Iterator[str]:
    figure = Figure(figsize=(11, 6), layout="constrained")
    for ax, (name, case) in zip(figure.subplots(2, 3).flat, CASES.items(), strict=True):
        # No exact value is to be had for most cases, so a far longer run with another seed serves.
        truth = sampled(name, epsilon=case.target / 6, stop_on="stderr", samples=2**36, seed=1)
        yield f"{name}: {truth['value']:.5f} ± {truth['stderr']:.1g}, target {case.target:g}"
        ours = [sampled(name, epsilon=k * case.target, stop_on="stderr") for k in (16, 4, 1)]
        guaranteed = sampled(name, epsilon=case.target, samples=GUARANTEE_BUDGET)
        for each in *ours, guaranteed:
            each["error"] = abs(each["value"] - truth["value"])
        yield f"  sampling, standard error at the target: {describe(ours[-1])}"
        reached = "" if guaranteed["stopped"] == "bound" else "not reached in 2^32 samples, "
        yield f"  sampling, guaranteed: {reached}{describe(guaranteed)}"
        floor = case.target / 30
        errors = [max(each["stderr"], floor) for each in ours]
        ax.loglog(
            [each["seconds"] for each in ours], errors, "C0o-", label="sampling (standard error)"
        )
        for colour, (module, label) in enumerate(PEERS.items(), 1):
            if not find_spec(module) or (module == "monoprop" and case.rate):
                yield f"  {label}: {'has no noise channels' if find_spec(module) else 'not installed'}"
                continue
            runs, verdict = truncated(module, name, truth["value"])
            lucky = next((each for each in runs if each["error"] <= case.target), None)
            yield f"  {label}: {verdict}" + (
                f"; first within the target: {describe(lucky)}" if lucky else ""
            )
            errors = [max(each["error"], floor) for each in runs]
            ax.loglog(
                [each["seconds"] for each in runs],
                errors,
                f"C{colour}s-",
                ms=4,
                label=f"{label} (true error)",
            )
        ax.axhline(case.target, color="0.6", ls=":", label="target")
        ax.set(title=name, xlabel="seconds", ylabel="error", xlim=(3e-3, 60))
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=4,
        frameon=False,
    )
    figure.savefig(OUTPUT / "time-to-error.png", dpi=110)
