"""Reading and writing files: shared parts here, and a folder a problem."""
