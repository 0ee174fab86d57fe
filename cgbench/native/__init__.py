"""What compiled searches need beyond plain numba: shared records, vectors, and calls by address.

Imports nothing of the project.
"""
