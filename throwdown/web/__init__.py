"""`throwdown serve`: a page that parses, calls and shows. It computes nothing of its own."""
