"""One model, fitted to each of many series that share their stimulus and their times."""
