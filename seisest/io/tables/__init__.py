"""Tables in text: one reader, and the velocity picks and wavelets that use it."""
