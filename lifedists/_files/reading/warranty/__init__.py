"""Nevada charts: the units shipped in each period, and their returns in each later one."""
