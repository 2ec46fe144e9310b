"""`estimate`, `interval` and `draws`: any quantity of any source."""
