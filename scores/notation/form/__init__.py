"""The order in which the bars are played."""
