"""What all samplers share: budgets, the run loop, checkpoints and records."""
