"""The services that run turnsketch's algorithms over Redis Streams, and the command line."""

import os

# Nothing here multiplies matrices, and the idle threads of numpy's BLAS spin at start-up.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
