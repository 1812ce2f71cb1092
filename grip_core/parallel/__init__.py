"""Sharing work among threads, processes and machines."""

from grip_core.parallel.tasks import Progress as Progress
from grip_core.parallel.tasks import blas_threads_for as blas_threads_for
from grip_core.parallel.tasks import one_blas_thread as one_blas_thread
from grip_core.parallel.tasks import run_tasks as run_tasks
from grip_core.parallel.tasks import worker_count as worker_count
