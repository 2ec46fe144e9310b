"""Models made of several populations: mixtures, competing risks and a cured fraction."""
