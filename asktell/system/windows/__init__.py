"""What stands in for process groups, signals and flock on Windows."""
