"""Certifies the AS4 transport: which messages a gateway takes, its receipts, and the form of what it sends."""
