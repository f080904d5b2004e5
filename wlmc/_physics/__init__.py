"""The inputs of a calculation: the model, its states and sectors."""
