"""Users' own agents and solvers, run like ours."""
