"""Tables in text: velocity picks and wavelets."""
