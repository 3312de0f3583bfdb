"""Reaches a system by AS4, the market's signed and encrypted transport.

`adapter` sends each file through `client`, which gets a receipt in the same HTTP exchange. The system's CONTRL and
APERAK come later, as AS4 messages ("pushes") to ahbcert's `listener`. `mailbox` stores each on disk before its receipt
leaves, and the adapter then reads them as it would read a folder of replies.

`keys` reads the folder of keys, `tls` sets the connections up, and `pki_folder` writes test keys for both sides. The
format of the messages is in the package `ahbcert.as4`.
"""
