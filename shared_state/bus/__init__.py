"""The bus on one computer: a hub, and a client in each process."""
