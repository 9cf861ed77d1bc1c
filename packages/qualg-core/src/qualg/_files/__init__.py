"""The JSON file format."""
