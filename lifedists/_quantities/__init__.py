"""Questions as functions of laws. None holds a fit, so any source can answer them."""
