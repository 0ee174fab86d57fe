"""The `Tree` value, its export, and the compiled split kernels. Imports nothing of the project."""

from cgbench.trees.tree import Branch, Tree

__all__ = ["Branch", "Tree"]
