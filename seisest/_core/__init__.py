"""The middle of seisest: traces with their geometry, and how steps are applied to them."""
