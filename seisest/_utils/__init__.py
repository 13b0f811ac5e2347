"""Checks, units, text, warnings, signals, joblib, and writes that are whole or absent."""
