"""Hold stored runs against a baseline, and against each other."""
