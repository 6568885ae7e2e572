"""Writing models and studies in the standard formats of other tools."""
