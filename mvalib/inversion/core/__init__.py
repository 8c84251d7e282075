"""What every method solves with: the priors, the solver and confidence. All private."""
