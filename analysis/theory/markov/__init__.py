"""The exact solver: a scenario with exponential laws as a Markov chain."""
