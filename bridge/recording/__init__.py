"""Keeping takes and the whole performance while they are played."""
