"""What compiled code is built from: Numba's set-up, vector words and keyed random numbers."""
