"""`cart`: scikit-learn's tree, the paper's baseline."""

from cgbench.learners.parameters import Parameters
from cgbench.search.greedy.cart import binned, kernel_tree, sklearn_tree
from cgbench.search.problem import Fit, Problem


def fit_cart(problem: Problem, parameters: Parameters | None = None) -> Fit:
    """Seeded, with only the depth set."""
    return Fit(sklearn_tree(problem), "done")


def fit_with_kernel(problem: Problem, parameters: Parameters | None = None) -> Fit:
    """The same but for ties, by the compiled CART that `cart-star` validates with."""
    return Fit(kernel_tree(problem, binned(problem)), "done")
