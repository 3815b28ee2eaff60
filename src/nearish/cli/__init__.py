"""The command line: a thin layer over the Python API."""

import os

# Before NumPy loads. Nothing here gains from these threads, and on a busy machine they spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
