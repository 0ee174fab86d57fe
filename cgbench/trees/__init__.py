"""The `Tree` value, its export, and CART's compiled kernel. Imports nothing of the project."""

from cgbench.trees.tree import Branch, Tree

__all__ = ["Branch", "Tree"]
