"""What the network sees of each problem, a module a problem."""
