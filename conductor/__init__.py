"""Starts and watches the processes; seats, transport, the command line and the page."""
