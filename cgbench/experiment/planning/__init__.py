"""From options and configurations to the list of runs."""
