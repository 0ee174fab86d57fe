"""The search for the best tree of a depth."""
