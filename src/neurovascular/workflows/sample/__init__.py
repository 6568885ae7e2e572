"""`nvc sample`: chains on workers, their files, and the result."""
