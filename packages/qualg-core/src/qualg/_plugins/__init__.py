"""The plugin host: what plugins offer, how they are found, and in which order."""
