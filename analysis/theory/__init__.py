"""What the formulas say of a scenario, and how that compares with a run."""
