"""Run one function over many items: in this process, on this machine's cores, or on a cluster.

All three implement `Executor`, so batches and studies are written once.
"""

from maapo._util.errors import MaapoError, whole_number
from maapo.parallel.base import Executor, InlineExecutor, Outcome, cores

__all__ = ["Executor", "Outcome", "cores", "open_executor"]

MAX_JOBS = 1024


def open_executor(jobs: int | None = None, scheduler: str | None = None) -> Executor:
    """Return an executor to use in a ``with`` block.

    Parameters
    ----------
    jobs : int, optional
        Worker processes; one per core by default. With 1, the work runs in this process.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers do the work instead.
    """
    if scheduler is not None:
        if jobs is not None:
            raise MaapoError("Give jobs or a scheduler, not both: a cluster has its own workers.")
        from maapo.parallel.cluster import ClusterExecutor

        return ClusterExecutor(scheduler)
    if jobs is not None and whole_number("jobs", jobs, 1, MAX_JOBS) == 1:
        return InlineExecutor()
    from maapo.parallel.pool import Pool, PoolExecutor

    return PoolExecutor(Pool(int(jobs or cores())), owns_pool=True)
