"""The report of a run: its answer, the doubts about that, and a chapter for each step."""
