"""A task for Dask workers in this process, which holds its worker until a second worker has one too."""

import threading

from distributed import get_worker

begun, joined, busy = threading.Event(), threading.Event(), []


def reset():
    begun.clear()
    joined.clear()
    busy.clear()


def attend():
    """Return the worker, and how many of these tasks it had at once."""
    worker = get_worker().address
    busy.append(worker)
    begun.set()
    if len(set(busy)) == 2:
        joined.set()
    joined.wait(20)
    load = busy.count(worker)
    busy.remove(worker)
    return worker, load
