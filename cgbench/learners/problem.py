"""What every learner takes, and what it returns, where the manual imports them from."""

from cgbench.search.problem import Fit, Problem

__all__ = ["Fit", "Problem"]
