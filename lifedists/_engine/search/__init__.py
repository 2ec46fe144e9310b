"""The global search: starts, Newton's iteration and the race between starts."""
