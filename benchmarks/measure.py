"""Run one workload once, in this fresh process, and print its time and peak memory as JSON.

    python measure.py MODULE.FUNCTION '[ARGUMENTS]' [DIGEST.npy]

A workload does its imports and prepares its input, then returns two functions. The first is the
work, and is timed. The second turns the result into numbers that a peer must reproduce, or checks
it against a formula and returns None.
"""

import importlib
import json
import re
import resource
import sys
import time
from pathlib import Path

import numpy as np


def peak_bytes():
    """The peak of this process or of a child. A child's is at least this process's size."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    own, children = (usage.ru_maxrss for usage in usages)
    if sys.platform == "linux":  # there, ru_maxrss starts at the parent's peak
        own = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    return max(own, children) * (1 if sys.platform == "darwin" else 1024)


def main(name, arguments, digest_path=None):
    module, _, function = name.rpartition(".")
    work, digest = getattr(importlib.import_module(module), function)(*json.loads(arguments))
    start = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - start
    peak = peak_bytes()
    if digest_path and (numbers := digest(result)) is not None:
        np.save(digest_path, numbers)
    print(json.dumps({"seconds": seconds, "bytes": peak}))


if __name__ == "__main__":
    main(*sys.argv[1:])
