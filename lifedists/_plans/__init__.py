"""How data are observed: declared schemes, and plans inferred from the data."""
