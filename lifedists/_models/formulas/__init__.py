"""Users' own formulas: recorded, rewritten to keep both tails, checked, and run as laws."""
