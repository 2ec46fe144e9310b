"""Independent problems as one, whose likelihood is the sum of theirs."""
