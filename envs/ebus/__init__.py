"""Electric bus scheduling."""
