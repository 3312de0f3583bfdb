"""Reaches a system over the network, by HTTP or through folders on an SFTP server.

`http` posts each file and reads the reaction from the response, or polls for the replies. `sftp` gives the folder
adapter a remote store, so its replies are paired with their files as in a local folder.
"""
