"""The solvers of the two bottom levels: by bisection for any table, by pairs for binary ones."""
