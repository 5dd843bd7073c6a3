"""Each step over a whole survey, from files to files, and chains of them."""
