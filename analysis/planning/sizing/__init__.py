"""How many trunks: for a target of service, or by the load on the last trunk."""
