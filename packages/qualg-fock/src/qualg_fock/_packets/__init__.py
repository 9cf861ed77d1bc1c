"""The shapes of wave packets, and their integrals. Nothing here knows of states."""
