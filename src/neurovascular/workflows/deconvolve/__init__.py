"""`deconvolve`: the neural input behind a haemodynamic series."""
