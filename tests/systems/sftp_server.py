"""An SFTP server on loopback, in front of two local folders."""

import os
import socket
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest


@contextmanager
def sftp_server(place, monkeypatch):
    paramiko = pytest.importorskip("paramiko")
    from ahbcert.adapters.remote.sftp import fingerprint

    host_key, user_key, transports = paramiko.ECDSAKey.generate(), paramiko.ECDSAKey.generate(), []

    class Login(paramiko.ServerInterface):
        def check_auth_password(self, user, password):
            return paramiko.AUTH_SUCCESSFUL if (user, password) == ("tester", "made-up") else paramiko.AUTH_FAILED

        def check_auth_publickey(self, user, key):
            return paramiko.AUTH_SUCCESSFUL if key == user_key else paramiko.AUTH_FAILED

        def check_channel_request(self, kind, number):
            return paramiko.OPEN_SUCCEEDED

    class Files(paramiko.SFTPServerInterface):
        def list_folder(self, path):
            return [paramiko.SFTPAttributes.from_stat(file.stat(), file.name) for file in Path(path).glob("[!.]*.txt")]

        def open(self, path, flags, attributes):
            handle = paramiko.SFTPHandle(flags)
            handle.readfile = handle.writefile = Path(path).open("wb" if flags & os.O_WRONLY else "rb")  # noqa: SIM115
            return handle

        def rename(self, old, new):
            Path(old).rename(new)
            return paramiko.SFTP_OK

    def accept():
        with suppress(OSError):
            while True:
                transports.append(transport := paramiko.Transport(listener.accept()[0]))
                transport.add_server_key(host_key)
                transport.set_subsystem_handler("sftp", paramiko.SFTPServer, Files)
                transport.start_server(threading.Event(), Login())

    def hang_up():
        for transport in transports:
            transport.close()

    monkeypatch.setenv("FAKE", "made-up")
    known_hosts, key_file = place.out.parent / "known_hosts", place.out.parent / "key"
    user_key.write_private_key_file(key_file)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        threading.Thread(target=accept, daemon=True).start()

        def knowing(key):
            known_hosts.write_text(f"[127.0.0.1]:{port} {key.get_name()} {key.get_base64()}\n" if key else "")
            return known_hosts

        spec = f"sftp://tester@127.0.0.1:{port}{place.out},{place.back}"
        yield SimpleNamespace(
            spec=spec, pin=fingerprint(host_key), host_key=host_key, user_key=user_key, key_file=key_file,
            knowing=knowing, hang_up=hang_up,
        )  # fmt: skip
        hang_up()
        with suppress(OSError):
            listener.shutdown(socket.SHUT_RDWR)
