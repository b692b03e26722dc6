"""Storm restoration."""
