"""`dp-star`: a beam search for the tree that best fits the soft labels of several teachers."""

from cgbench.learners.dp_star.fit import fit_dp_star, load_dp_star

__all__ = ["fit_dp_star", "load_dp_star"]
