"""A search for the best tree on rows with soft labels, under any objective of a leaf's sums."""
