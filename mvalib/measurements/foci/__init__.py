"""The foci of linear velocity spectra, and the reflections behind them. `--method snell` strips them."""
