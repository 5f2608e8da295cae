"""Plans that cover the space, whatever the results."""
