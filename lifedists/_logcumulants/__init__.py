"""Second-kind statistics: the Mellin transform and log-cumulants."""
