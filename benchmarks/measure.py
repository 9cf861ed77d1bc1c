"""Run one workload once, in this fresh process, and print its time and peak memory as JSON.

    python measure.py MODULE.FUNCTION '[ARGUMENTS]' [DIGEST.npy]

A workload does its imports and prepares its input, then returns two functions. The first is the
work, and is timed. The second turns the result into numbers that a peer must reproduce, or checks
it against a formula and returns None.
"""

import importlib
import json
import resource
import sys
import time

import numpy as np


def main(name, arguments, digest_path=None):
    module, _, function = name.rpartition(".")
    work, digest = getattr(importlib.import_module(module), function)(*json.loads(arguments))
    start = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - start
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    peak = max(usage.ru_maxrss for usage in usages) * (1 if sys.platform == "darwin" else 1024)
    if digest_path and (numbers := digest(result)) is not None:
        np.save(digest_path, numbers)
    print(json.dumps({"seconds": seconds, "bytes": peak}))


if __name__ == "__main__":
    main(*sys.argv[1:])
