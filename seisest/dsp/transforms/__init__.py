"""Transforms to local frequency, scale and wavenumber."""
