"""`design`: which experiment should come next, and with how many subjects."""
