"""What solvers take and return: problems, losses and plans."""
