"""The state machine, and how the algorithm's candidates become trials."""
