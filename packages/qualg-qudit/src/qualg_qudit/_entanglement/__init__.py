"""How entangled and how mixed a state is."""
