"""Classical solvers: shared parts here, then a folder a problem with a module a method."""
