"""The sockets, and one study's answers to requests."""
