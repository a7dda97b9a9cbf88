"""Tables as people save them, and the times and lengths in their cells. Nothing here knows what a call is."""
