"""The laws that base states and base operators obey, as tests."""
