"""Judging results: exact solutions, errors, convergence, spectra and the scoreboard."""
