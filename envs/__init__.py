"""What the problems are: instances, checkers, construction rules and environments."""
