"""Zarr stores in the layout of MDIO, version 1."""
