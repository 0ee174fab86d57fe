"""Column generation on the master (1)-(6): `fit_cgh` tuned, `fit_cgh_paper` as printed."""

from cgbench.learners.paper.colgen.cgh import fit_cgh
from cgbench.learners.paper.colgen.paper import fit_cgh_paper

__all__ = ["fit_cgh", "fit_cgh_paper"]
