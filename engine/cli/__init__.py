"""The demescape command."""
