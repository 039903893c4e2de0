"""From the user's files and layers to a study."""
