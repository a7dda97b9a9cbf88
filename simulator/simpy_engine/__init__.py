"""The definition of the model, in SimPy. Start at `rules.py`."""
