"""The Python client, and a worker's loop."""
