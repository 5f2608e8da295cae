"""Tables, CSV files and figures."""
