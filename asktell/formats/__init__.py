"""Numbers, text, CSV, JSON, values for display, and atomic writes."""
