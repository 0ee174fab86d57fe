"""How cgbench compiles with numba: kernels on arrays, routines on shared records, and one cache.

Imports nothing of the project.
"""

# The code of all these is part of every digest, whichever of them a program uses.
from cgbench.native import (
    assertions,
    atomics,
    inlining,
    kernels,
    lanes,
    pointers,
    routines,
    structs,
)

__all__ = [
    "assertions",
    "atomics",
    "inlining",
    "kernels",
    "lanes",
    "pointers",
    "routines",
    "structs",
]
