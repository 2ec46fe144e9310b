"""A small algebra that rewrites a textbook formula into the form that loses the fewest digits."""
