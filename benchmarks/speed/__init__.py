"""How long the fits take. Keep the machine otherwise idle."""
