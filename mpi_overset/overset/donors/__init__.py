"""The search for donor cells, and the choice among them."""
