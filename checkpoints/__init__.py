"""The shipped policy weights, one `PROBLEM.safetensors` each."""
