"""One package for each command that works on studies: its folder, workers and result."""
