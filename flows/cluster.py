"""Spreading chunks of dates over a Dask cluster. Workers compute; only this process writes."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from tailbook.engine.numerics.threads import usable_cores
from tailbook.flows.chunks import compute_chunk
from tailbook.flows.server import LOOPBACK
from tailbook.flows.steps import as_task
from tailbook.tasks.common.errors import InputError, TailbookError
from tailbook.tasks.plan.stages import StageLog
from tailbook.tasks.publish.pending import DayResult
from tailbook.tasks.run.chunks import Chunk

LOCAL = "local"
_CHUNKS_IN_FLIGHT_PER_WORKER = 2
_POLL_SECONDS = 1.0


class Parcel:
    """Neither a tuple nor a dataclass, so that Dask and Prefect do not take it apart."""

    def __init__(self, chunk: Chunk) -> None:
        self.chunk = chunk


class WorkerError(Exception):
    """Its arguments are what a stage raised on a worker, and the log that names the stage."""


def compute_on_worker(parcel: Parcel) -> tuple[list[DayResult], StageLog]:
    """The chunk's stages are tasks within this one, so that its valuations stay on the worker."""
    log = StageLog()
    try:
        return compute_chunk(log, parcel.chunk), log
    except Exception as error:
        raise WorkerError(error, log) from error


@dataclass(frozen=True)
class Cluster:
    runner: Any
    patience_seconds: float

    @property
    def workers(self) -> int:
        return len(self.runner.client.nthreads())

    def _result(self, log: StageLog, chunk: Chunk, future: Any) -> list[DayResult]:
        """Dask gives a lost worker's chunk to another, and would wait for ever if none is left."""
        log.enter("scenarios", chunk.days)
        last_manned = time.monotonic()
        while True:
            try:
                results, workers_log = future.result(timeout=_POLL_SECONDS)
            except WorkerError as error:
                cause, workers_log = error.args
                log.absorb(workers_log)
                raise cause from error
            except TimeoutError:
                if self.workers:
                    last_manned = time.monotonic()
                elif time.monotonic() - last_manned > self.patience_seconds:
                    raise TailbookError(
                        f"The Dask cluster had no worker for {self.patience_seconds:g} seconds. "
                        "Start some and run the backfill again; it resumes."
                    ) from None
            else:
                log.absorb(workers_log)
                return list(results)

    def compute(self, log: StageLog, chunks: list[Chunk]) -> Iterator[list[DayResult]]:
        """In order, with few enough in flight that results do not pile up."""
        pending: deque[tuple[Chunk, Any]] = deque()
        for chunk in chunks:
            future = self.runner.submit(as_task(compute_on_worker), {"parcel": Parcel(chunk)})
            pending.append((chunk, future))
            if len(pending) > _CHUNKS_IN_FLIGHT_PER_WORKER * max(self.workers, 1):
                yield self._result(log, *pending.popleft())
        while pending:
            yield self._result(log, *pending.popleft())


@contextmanager
def dask_cluster(address: str, patience_seconds: float) -> Iterator[Cluster]:
    try:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError("--scheduler needs the `dask` extra: pip install '.[dask]'") from None

    if address == LOCAL:
        # Dask's dashboards listen on every interface unless they are told otherwise.
        local = {
            "n_workers": usable_cores(),
            "threads_per_worker": 1,
            "host": LOOPBACK,
            "dashboard_address": f"{LOOPBACK}:0",
            "worker_dashboard_address": f"{LOOPBACK}:0",
            "silence_logs": "CRITICAL",
        }
        runner = DaskTaskRunner(cluster_kwargs=local)
    else:
        runner = DaskTaskRunner(address=address, client_kwargs={"timeout": patience_seconds})
    with ExitStack() as stack:
        stack.enter_context(runner)
        try:
            runner.client.wait_for_workers(1, timeout=patience_seconds)
        except (OSError, ValueError) as error:
            raise TailbookError(
                f"No Dask scheduler with a worker answers at {address}: {error}"
            ) from None
        try:
            yield Cluster(runner, patience_seconds)
        except (KilledWorker, FutureCancelledError, ConnectionError) as error:
            raise TailbookError(
                f"The Dask cluster failed: {error}\nRun the backfill again; it resumes."
            ) from None
