"""The search for trees that a budget of leaves, or a penalty for each, keeps small."""
