"""Reaches a system by AS4: the folder of keys, the client, the listener, and the adapter that joins them."""
