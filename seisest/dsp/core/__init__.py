"""What all signal processing builds on: mutes, spectra, wavelets, filters and noise estimates."""
