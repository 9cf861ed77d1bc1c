"""The laws that base states obey, as tests."""
