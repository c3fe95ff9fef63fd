"""The solver's speed and gap, beside other ways to the same answer: python -m benchmarks.solver"""

import os

# Every method gets one core. NumPy reads these when it is first imported.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
