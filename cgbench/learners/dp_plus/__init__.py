"""`dp-plus`: dynamic programming over splits chosen afresh at each node."""

from cgbench.learners.dp_plus.fit import fit_dp_plus

__all__ = ["fit_dp_plus"]
