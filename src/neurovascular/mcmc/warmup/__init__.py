"""The warm-up: the only code that adapts. None of its steps is kept as a draw."""
