"""The concert of `ripieno demo`."""
