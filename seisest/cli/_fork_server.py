"""Starting workers quickly: a fork server imports once for all, while the command does."""

import os
import signal
import sys


def import_for_workers(jobs: int) -> None:
    if jobs in (0, 1) or sys.platform != "linux":
        return
    from multiprocessing import forkserver

    # joblib cannot tell forked workers to share the cores, so they inherit that.
    threads = str(max(len(os.sched_getaffinity(0)) // jobs, 1))
    limits = {f"{library}_NUM_THREADS": threads for library in ("OMP", "OPENBLAS", "MKL")}
    # Otherwise the server would seek its modules in the working folder first.
    paths = {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    forkserver.set_forkserver_preload(["seisest.streaming", "seisest.denoising._godec"])
    environment = dict(os.environ)
    # The server inherits this, and so prints no traceback if Ctrl-C comes while it imports.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        os.environ.update(limits | environment | paths)
        forkserver.ensure_running()
    finally:
        signal.signal(signal.SIGINT, handler)
        os.environ.clear()
        os.environ.update(environment)

    from joblib.externals.loky.backend.context import set_start_method

    set_start_method("forkserver", force=True)
