"""`dp-star`: the search of `dp-plus`, taught by a committee of models on made-up rows."""

from cgbench.learners.dp_star.fit import fit_dp_star

__all__ = ["fit_dp_star"]
