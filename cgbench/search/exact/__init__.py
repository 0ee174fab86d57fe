"""The search for optimal trees: dynamic programming with branch and bound."""
