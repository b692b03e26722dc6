"""Training: labels from the search, imitation, then policy gradient."""
