"""What people look at: summaries and plots. Each problem has a module of its own plots."""
