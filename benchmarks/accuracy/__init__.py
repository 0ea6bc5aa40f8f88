"""How good the fits are. All draws are seeded, so any machine gives these figures."""
