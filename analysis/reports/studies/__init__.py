"""The classical studies, as people read them."""
