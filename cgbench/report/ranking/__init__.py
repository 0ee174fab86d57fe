"""Methods side by side across data sets: on which runs, by which statistics, and how shown."""
