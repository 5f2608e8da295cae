"""Tables: a CSV file, or columns printed among other text.

`lines` joins what was written over several lines, `cells` splits a line, `headings` lists the ways
to take one as headings, `rows` decides which lines belong under it, and `reader` picks the cells.
"""
