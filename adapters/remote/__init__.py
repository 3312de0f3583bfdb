"""Reaches a system over the network, by HTTP or through folders on an SFTP server."""
