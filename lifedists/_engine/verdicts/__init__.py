"""What kind of point a search stopped at, and how to say so."""
