"""Posterior draws by Metropolis–Hastings, and their summaries."""
