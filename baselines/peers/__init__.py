"""Other libraries' solvers, run on our instances and priced by our checkers."""
