"""Finds what is certain about a message although its MIG, or the roles of its parties, are not known.

`missing_mig` falls back on the UN directory for an older handbook or a later release. `roles` tries every role that the
sender and the receiver could have, and reports a fault only if the message is invalid under all of them.
"""
