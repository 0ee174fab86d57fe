"""Other people's tree solvers, from the extra `peers`."""
