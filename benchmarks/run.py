"""Time each job beside its peer, and print a Markdown table.

Every run is a fresh process, so caches are cold; imports are not timed. Results are checked
before any time counts. A missed target is reported, and only a wrong result fails the run.
"""

import argparse
import io
import json
import os
import statistics
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jobs import JOBS
from workloads.designs import LOG_SCALE

ROOT = Path(__file__).parent.parent
REPEATS = 7
SLOW = 5  # seconds; a run that takes longer is not repeated
PATIENCE = 300  # seconds, after which a run is stopped


class Timing(NamedTuple):
    seconds: float
    bytes: int
    is_stopped: bool = False

    def __str__(self):
        if self.is_stopped:
            return f"stopped after {PATIENCE} s"
        time = f"{self.seconds:.3g} s" if self.seconds >= 1 else f"{self.seconds * 1e3:.3g} ms"
        return f"{time}, {self.bytes / 1e6:.0f} MB"


class Bench:
    """Runs workloads, and keeps what it needs more than once in a temporary folder."""

    def __init__(self, folder, old_python):
        self.folder, self.old_python, self.first_runs = folder, old_python, {}

    def measure(self, run, *digest_path):
        python = self.old_python if run.in_old_release else sys.executable
        script = Path(__file__).with_name("measure.py")
        variables = {"PYTHONPATH": str(self.core_at(run.commit))} if run.commit else {}
        call = [python, script, f"workloads.{run.workload}", json.dumps(run.arguments)]
        try:
            output = subprocess.check_output(
                [*call, *digest_path], env=os.environ | variables, timeout=PATIENCE
            )
        except subprocess.TimeoutExpired:
            return Timing(PATIENCE, 0, is_stopped=True)
        return Timing(**json.loads(output.splitlines()[-1]))

    def core_at(self, commit):
        if not (target := self.folder / commit).exists():
            tree = f"{commit}:packages/qualg-core/src"
            archive = subprocess.check_output(["git", "archive", "--format=zip", tree], cwd=ROOT)
            zipfile.ZipFile(io.BytesIO(archive)).extractall(target)
        return target

    def first(self, run):
        """The timing of a run's first time, and its numbers if it gives any."""
        key = run._replace(label="")
        if key not in self.first_runs:
            path = self.folder / f"{len(self.first_runs)}.npy"
            self.first_runs[key] = self.measure(run, path), np.load(path) if path.exists() else None
        return self.first_runs[key]

    def time(self, job):
        """The median time and the peak memory of ours and of the peer's routes, in turns."""
        found = [self.first(run)[1] for run in (job.ours, job.peer, job.reference) if run]
        digests = [digest for digest in found if digest is not None]
        for digest in digests[1:]:
            np.testing.assert_allclose(digest, digests[0], rtol=0, atol=1e-10)
        if self.first(job.ours)[0].is_stopped:
            raise TimeoutError(f"{job.title} took over {PATIENCE} s")
        firsts = {run: self.first(run)[0] for run in (job.ours, job.peer, job.shortcut) if run}
        samples = {run: [first] * (first.seconds > SLOW) for run, first in firsts.items()}
        for _ in range(REPEATS):
            for run, first in firsts.items():
                if first.seconds <= SLOW:
                    samples[run].append(self.measure(run))
        return [
            Timing(statistics.median(seconds), max(peaks), any(stops))
            for seconds, peaks, stops in (zip(*taken, strict=True) for taken in samples.values())
        ]

    def error(self, job):
        """The relative error of the shortcut's probability."""
        ((_, shortcut), (_, ours)) = map(self.first, (job.shortcut, job.ours))
        return np.expm1(LOG_SCALE * (shortcut - ours)).item()


def row(bench, name, job, ours, peer=None, shortcut=None):
    ratio = peer.seconds / ours.seconds if peer else None
    targets = {}
    if job.speedup:
        targets[f"{job.speedup:,} x faster"] = ratio >= job.speedup
    if job.slowdown:
        targets[f"at most {job.slowdown:.2g} x slower"] = 1 / ratio <= job.slowdown
    if job.seconds:
        targets[f"under {job.seconds} s"] = ours.seconds < job.seconds
    if job.gigabytes:
        targets[f"under {job.gigabytes} GB"] = ours.bytes < job.gigabytes * 1e9
    cells = [f"`{name}`", job.title, str(ours), "", ""]
    if peer:
        factor = max(ratio, 1 / ratio)
        shown = "over " * peer.is_stopped + (f"{factor:,.0f}" if factor >= 10 else f"{factor:.1f}")
        cells[3:] = f"{job.peer.label}: {peer}", f"{shown} x {'faster' if ratio > 1 else 'slower'}"
    if shortcut:
        cells[3] += f"; {job.shortcut.label}: {shortcut}, off by {bench.error(job):+.1%}"
    cells.append("; ".join(f"{t}: {'met' if met else '**missed**'}" for t, met in targets.items()))
    return f"| {' | '.join(cells)} |"


def _is_race(job):
    return bool(job.speedup) or job.peer.label == "Perceval"


def plot(results, path):
    from matplotlib.figure import Figure

    rivals = {name: pair for name, pair in results.items() if _is_race(JOBS[name])}
    figure = Figure((10, 0.36 * len(rivals) + 1), layout="constrained")
    ax = figure.add_subplot(xscale="log", xlabel="seconds (median)", xlim=(3e-4, 1e5))
    for y, (name, (ours, peer)) in enumerate(rivals.items()):
        ax.plot([ours.seconds, peer.seconds], [y, y], color="0.8")
        for run, timing, color in (JOBS[name].ours, ours, "C0"), (JOBS[name].peer, peer, "C1"):
            ax.plot(timing.seconds, y, "o", color=color)
            side = 1 if timing is max(ours, peer) else -1
            place = {"xytext": (7 * side, 0), "ha": "left" if side > 0 else "right", "va": "center"}
            label = run.label + " (stopped)" * timing.is_stopped
            ax.annotate(label, (timing.seconds, y), textcoords="offset points", **place)
    ax.set_yticks(range(len(rivals)), [JOBS[name].title.replace("`", "") for name in rivals])
    ax.invert_yaxis()
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(JOBS)} (default: all)")
    parser.add_argument("--old-python", help="a Python that has qualg==0.1.0")
    parser.add_argument("--plot", help="a picture file for the jobs that race a peer")
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(JOBS):
        parser.error(f"no such job: {', '.join(sorted(unknown))}")
    # Both sides get one thread, and the same order of sets in every run.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PYTHONHASHSEED="0")
    # An installed package has its bytecode, so no timed run should compile source.
    folder = tempfile.TemporaryDirectory()
    os.environ.update(PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=folder.name)
    bench = Bench(Path(folder.name), options.old_python)

    print("| name | job | QuAlg | beside | ratio | target |\n|---|---|---|---|---|---|")
    results = {}
    for name in options.jobs or JOBS:
        job = JOBS[name]
        if job.peer and job.peer.in_old_release and not options.old_python:
            job = job._replace(peer=None, speedup=None)
        timings = bench.time(job)
        print(row(bench, name, job, *timings), flush=True)
        if job.peer:
            results[name] = timings[:2]
    folder.cleanup()
    if options.plot:
        plot(results, options.plot)


if __name__ == "__main__":
    main()
