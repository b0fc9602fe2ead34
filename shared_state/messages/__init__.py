"""What travels on the bus. Times are seconds on the shared clock; parts count from 1."""
