"""Running a flow, and the folder that keeps its results."""
