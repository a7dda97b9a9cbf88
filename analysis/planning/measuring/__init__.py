"""What call records show: their load, their busy hour, and the trunks that they need."""
