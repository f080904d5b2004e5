"""Error bars, spectra and fits."""
