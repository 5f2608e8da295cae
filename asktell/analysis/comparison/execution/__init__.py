"""Getting the runs done, so that none is lost or repeated."""
