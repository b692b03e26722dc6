"""Comparing solvers: the cases, the runs, and their summary."""
