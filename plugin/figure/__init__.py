"""Print layouts of results, and their export."""
