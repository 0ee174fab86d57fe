"""The `Tree` value, its export, and CART's compiled kernel."""

from cgbench.trees.tree import Branch, Tree

__all__ = ["Branch", "Tree"]
