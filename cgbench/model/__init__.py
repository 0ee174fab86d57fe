"""A tree to take home: learnt from all rows, kept in one file, and applied to new rows."""
