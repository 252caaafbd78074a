"""Tables: their dialects, headers, cells and columns."""
