"""The self-contained HTML report of `mvalib analyze`."""
