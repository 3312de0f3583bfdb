"""A run: its plan, the exchange and the judging, the pytest plugin, and the command line."""
