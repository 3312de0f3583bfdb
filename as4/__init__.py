"""Writes and reads the messages of BDEW's AS4 profile. Nothing here touches a file, a socket or the clock.

A sender compresses a file, signs it with the header, and encrypts it (`sending`). The receiver undoes these steps
(`receiving`) and answers in the same HTTP exchange with a receipt or an error (`signals`). `trust` decides whose
signature counts. Every primitive comes from `cryptography`, and all XML work is done by `lxml`.

Comments cite these documents:

- Profile: BDEW AS4-Profil 1.1
- Regelungen: Regelungen zum Übertragungsweg für AS4 2.0
- FAQ: BDEW's Technischer FAQ AS4
- TR: BSI TR-03116-3 of 2022-12-06
- OASIS: AS4 Profile of ebMS 3.0, version 1.0
"""
