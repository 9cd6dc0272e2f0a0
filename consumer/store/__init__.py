"""Everything that keiho keeps, in Redis or Valkey. `keys.py` lists the layout."""
