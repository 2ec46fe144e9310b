"""Running a graph on arrays."""
