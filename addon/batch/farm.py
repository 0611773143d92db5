"""The same tasks on a Dask cluster whose machines share a file system."""

from collections.abc import Callable, Sequence
from typing import Any

from ..core.errors import KilnError, describe
from .catalog import FARM_REMEDY
from .pool import Worker
from .task import Result, Task

_CONNECT_SECONDS = 10

_idle: list[Worker] = []


async def work(task: Task, timeout: float) -> Result:
    """Runs on a Dask worker. Blender needs a main thread and may crash, so it gets a process."""
    worker = _idle.pop() if _idle else Worker()
    try:
        return await worker.run(task, timeout)
    finally:
        _idle.append(worker)


async def run_all(
    tasks: Sequence[Task], address: str, timeout: float, finished: Callable[[Task, Result], None]
) -> None:
    distributed = _import_distributed()
    _check_address(distributed, address)
    try:
        client = await distributed.Client(address, timeout=_CONNECT_SECONDS, asynchronous=True)
    except (OSError, ValueError):
        remedy = "Start one with `dask scheduler`, and give the address that it prints"
        raise KilnError(address, "no Dask scheduler answers here", remedy) from None
    async with client:
        futures = client.map(work, tasks, timeout=timeout, pure=False)
        pending = dict(zip(futures, tasks, strict=True))
        del futures  # so that the cluster can forget each result once we have it
        async for future in distributed.as_completed(list(pending), loop=client.loop):
            task = pending.pop(future)
            finished(task, await _result(task, future))


def _check_address(distributed: Any, address: str) -> None:
    try:
        scheme, place = distributed.comm.parse_address(address)
        distributed.comm.registry.get_backend(scheme).get_address_host_port(place)
    except (ValueError, NotImplementedError):
        remedy = "Give the one that `dask scheduler` prints, like tcp://127.0.0.1:8786"
        raise KilnError(address, "this is not a scheduler's address", remedy) from None


async def _result(task: Task, future: Any) -> Result:
    if future.status == "finished":
        return await future
    reason = "the connection was lost" if future.cancelled() else repr(await future.exception())
    remedy = "Check that the cluster is up and has this version of Gamekiln, then run again"
    cause = f"the cluster could not run it ({reason[:300]})"
    return Result.failure(task.name, describe(task.name, cause, remedy))


def _import_distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise KilnError(
            "--scheduler", "the package `distributed` is missing", FARM_REMEDY
        ) from None
    return distributed
