"""How cgbench compiles with numba: kernels on arrays, routines on shared records, and one cache.

Imports nothing of the project.
"""

# The code of these, and of all that they import, is part of every digest, whichever is used.
from cgbench.native import atomics, lanes, routines

__all__ = ["atomics", "lanes", "routines"]
