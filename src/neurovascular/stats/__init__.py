"""From parameters to residuals. Nothing here writes a file."""
