"""Expected information, and the tests that are planned by it."""
