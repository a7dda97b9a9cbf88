"""Staffing a call centre: from a forecast to the agents for each interval."""
