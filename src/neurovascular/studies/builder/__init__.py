"""From a model, experiments and series to the PEtab tables of a study."""
