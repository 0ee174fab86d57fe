"""Data sets: the catalogue, its sources, users' files, and the paper's splits."""
