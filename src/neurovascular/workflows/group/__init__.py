"""Studies of many subjects: whether a factor changes the response, through what, and how much."""
