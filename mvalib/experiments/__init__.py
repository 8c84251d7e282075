"""The set-ups and figures of the notebooks, one subpackage for each topic."""
