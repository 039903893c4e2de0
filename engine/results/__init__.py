"""What a method returns, and how it is stored and shown."""
