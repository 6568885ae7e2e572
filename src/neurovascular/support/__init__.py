"""Files, progress, workers and checks of arguments. Nothing here knows of models."""

__version__ = "0.2.0"
