"""The store and the files beside it."""
