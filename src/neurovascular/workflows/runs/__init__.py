"""The run folder, and the subfolders that later commands add to it."""
