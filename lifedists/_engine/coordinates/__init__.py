"""The unit of the data and the box of coordinates in which a fit is searched for."""
