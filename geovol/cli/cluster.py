"""The options that send a command's work to dask.distributed."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any, TypeVar

import click

from geovol.messages import GeovolError, counted, say

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PATIENCE_SECONDS = 10


def cluster_options(function: _Function) -> _Function:
    """Adds the arguments ``scheduler`` and ``workers``, to be passed to `cluster`."""
    scheduler = click.option(
        "--scheduler", metavar="ADDRESS", help="Run on the dask cluster at this address."
    )
    workers = click.option(
        "--workers",
        type=click.IntRange(min=1),
        metavar="N",
        help="Run on N local worker processes instead of threads.",
    )
    return scheduler(workers(function))


@contextmanager
def cluster(scheduler: str | None, workers: int | None) -> Iterator[None]:
    """Within this block dask computes where the options say; with neither, on threads."""
    if scheduler is not None and workers is not None:
        raise GeovolError("Give --scheduler for a running cluster or --workers for a new one.")
    if scheduler is None and workers is None:
        yield
        return
    if find_spec("distributed") is None:
        raise GeovolError('A cluster needs dask.distributed: pip install "geovol[cluster]"')
    import dask
    from distributed import KilledWorker

    with ExitStack() as stack:
        # By default dask gives up on a worker that takes 15 s to restart, as on a busy machine.
        stack.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "10m"}))
        address = scheduler if workers is None else stack.enter_context(_local_cluster(workers))
        _announce(stack.enter_context(_connect(address)))
        try:
            yield
        except KilledWorker as error:
            raise GeovolError(
                "Workers kept dying on the same chunk, most often for lack of memory. "
                "Give each more memory, or use fewer workers or fewer --max-samples."
            ) from error


def _local_cluster(workers: int) -> Any:
    """Worker processes of one thread each, which listen on loopback only."""
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs="ERROR",
    )


def _connect(address: Any) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=_PATIENCE_SECONDS)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise GeovolError(
            f"No dask scheduler answers at {address!r} ({error}). "
            "Give the address that `dask scheduler` printed, such as tcp://head:8786."
        ) from error


def _announce(client: Any) -> None:
    if threads := client.nthreads():
        total = counted(sum(threads.values()), "thread")
        say(f"Computing on {counted(len(threads), 'worker')} with {total} in all.")
    else:
        say("The cluster has no workers yet. The work starts when one joins.")
