"""The bus between computers: the host's gateway, and each guest's uplink to it."""
