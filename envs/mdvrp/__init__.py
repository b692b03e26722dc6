"""Multi-depot collection."""
