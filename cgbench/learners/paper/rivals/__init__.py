"""The paper's two rivals, OCT and BinOCT*: compact MILPs that a solver gets whole."""

from cgbench.learners.paper.rivals.binoct import fit_binoct_star
from cgbench.learners.paper.rivals.oct import fit_oct

__all__ = ["fit_binoct_star", "fit_oct"]
