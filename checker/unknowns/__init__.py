"""Finds what is certain about a message although its MIG, or the roles of its parties, are not known."""
