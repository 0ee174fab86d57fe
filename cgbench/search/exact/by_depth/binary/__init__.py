"""The search on binary features, which works on counts of pairs in place of sorted rows."""
