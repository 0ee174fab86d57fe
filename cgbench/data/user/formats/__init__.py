"""From bytes to cells: a module for each format, and `detection` to choose one."""
