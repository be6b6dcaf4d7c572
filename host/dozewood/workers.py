"""Runs a batch of jobs on all cores, or on a Dask cluster, and survives the loss of a worker."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

import joblib
from threadpoolctl import threadpool_limits

from dozewood_codegen.errors import InputError, recorded_warnings, warn

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_S = 10
_SMALL_BYTES = 20 * 2**20
_on_cluster = ContextVar("on_cluster", default=False)
_WORKER_DIED = (
    "its worker process died, and did so again when it ran alone. Give the workers more memory."
)


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """A job's result, or else the message that says why its input was refused."""

    result: Result | None
    error: str | None = None
    warnings: tuple[str, ...] = ()
    """Those of a worker process would not reach the user."""


@contextmanager
def cluster(scheduler: str | None) -> Iterator[None]:
    """Inside, batches run on the Dask cluster with this scheduler. With None, they run here."""
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install distributed"
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler!r} ({error}). "
            "Give the address that `dask scheduler` printed, such as tcp://HOST:8786."
        ) from None
    token = _on_cluster.set(True)
    try:
        with client:
            if not client.nthreads():  # type: ignore[no-untyped-call]
                raise InputError(
                    f"the Dask cluster at {scheduler} has no workers. "
                    f"Start one with: dask worker {scheduler}"
                )
            with joblib.parallel_config(backend="dask", client=client):
                yield
    finally:
        _on_cluster.reset(token)


def is_small(files: Iterable[Path]) -> bool:
    """Whether reading these takes less time than starting processes would."""
    return sum(file.stat().st_size for file in files if os.access(file, os.R_OK)) < _SMALL_BYTES


def run_each(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    *,
    name: Callable[[Job], str] = str,
    small: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Iterator[Outcome[Result]]:
    """The outcome of each job, in order. Their warnings are passed on as they come.

    A `small` batch runs in this process, unless there is a cluster.
    """
    here = not _on_cluster.get() and (small or len(jobs) < 2)
    results = (_attempt(work, job) for job in jobs) if here else _spread(work, jobs, name)
    for done, outcome in enumerate(results, 1):
        for message in outcome.warnings:
            warn(message)
        if progress:
            progress(done / len(jobs))
        yield outcome


def _spread(
    work: Callable[[Job], Result], jobs: Sequence[Job], name: Callable[[Job], str]
) -> Iterator[Outcome[Result]]:
    """When a worker dies, the next job runs alone. If that kills a worker too, it is the cause."""
    done, alone = 0, False
    while done < len(jobs):
        parallel = joblib.Parallel(n_jobs=-1, return_as="generator", batch_size=1)
        batch = jobs[done : done + 1] if alone else jobs[done:]
        try:
            for outcome in parallel(joblib.delayed(_attempt)(work, job) for job in batch):
                done += 1
                yield outcome
        except Exception as error:
            if not _is_lost_worker(error):
                raise
            if not alone:
                alone = True
                continue
            yield Outcome(None, f"{name(jobs[done])}: {_WORKER_DIED}")
            done += 1
        alone = False


def _is_lost_worker(error: Exception) -> bool:
    # By name for Dask's, which may not be installed.
    lost = isinstance(error, BrokenExecutor | CancelledError)
    return lost or type(error).__name__ == "KilledWorker"


def _attempt(work: Callable[[Job], Result], job: Job) -> Outcome[Result]:
    # One thread, or sums would round differently from machine to machine.
    with recorded_warnings() as messages, threadpool_limits(1):
        try:
            return Outcome(work(job), None, tuple(messages))
        except InputError as error:
            return Outcome(None, str(error), tuple(messages))
