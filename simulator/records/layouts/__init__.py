"""The layouts of call records. To add one, write it in a file of its own and list it in `catalogue.py`."""
