"""The convolutional model and its inverses: sparse, blind and attenuated."""
