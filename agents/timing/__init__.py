"""When do I play? From the shared table to an agent's own timeline."""
