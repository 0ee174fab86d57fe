"""Experiments: what to run, running it, storing the records, and checking them."""
