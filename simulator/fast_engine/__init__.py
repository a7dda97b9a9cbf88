"""The rules of the model again, compiled by Numba. Start at `kernel.py`."""
