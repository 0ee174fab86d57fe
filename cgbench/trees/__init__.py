"""The `Tree` value, its exports, and CART's compiled kernel."""

from cgbench.trees.tree import Branch, Tree

__all__ = ["Branch", "Tree"]
