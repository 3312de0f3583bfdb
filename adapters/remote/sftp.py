"""Reaches a system through two folders on an SFTP server. It always verifies the server's host key."""

from __future__ import annotations

import base64
import hashlib
import logging
import stat
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import paramiko

from ahbcert.adapters.folder import OPTIONS, FolderAdapter, folders
from ahbcert.adapters.inbox import Listing
from ahbcert.adapters.interface import Adapter
from ahbcert.adapters.options import Options, is_loopback
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.text import text_of

_FORM = "Write sftp://USER@HOST:PORT/OUT,/IN, or give the options out and in."
_NETWORK_TIMEOUT = 20.0
_RECONNECT_AFTER = 2.0
_PIECE = 32768

logging.getLogger("paramiko").addHandler(logging.NullHandler())  # or it prints tracebacks of its own


def fingerprint(key: Any) -> str:
    return "SHA256:" + base64.b64encode(hashlib.sha256(key.asbytes()).digest()).decode().rstrip("=")


class _OnlyThisKey:
    def __init__(self, pinned: str) -> None:
        self._pinned = pinned.rstrip("=")

    def missing_host_key(self, client: object, host: str, key: Any) -> None:
        if fingerprint(key) != self._pinned:
            what = "is not the one in the option host_key" if self._pinned else "is unknown"
            hint = "Have the server's operator confirm it, then set the option host_key to it."
            raise UsageError(f"The host key of {host}, {fingerprint(key)}, {what}. {hint}")


def _trust_known_hosts(client: Any, named: str | None) -> None:
    """Loads a known_hosts file line by line. paramiko's own loader gives up at a marker such as @cert-authority."""
    path = Path(named or "~/.ssh/known_hosts").expanduser()
    entries, revoked = list[Any](), list[Any]()
    for words in map(str.split, text_of(path).splitlines() if named or path.is_file() else ()):
        is_revoked = words[:1] == ["@revoked"]
        if is_revoked or (words and not words[0].startswith(("#", "@"))):
            with suppress(paramiko.hostkeys.InvalidHostKey, paramiko.SSHException, ValueError):
                if entry := paramiko.hostkeys.HostKeyEntry.from_line(" ".join(words[is_revoked:])):
                    (revoked if is_revoked else entries).append(entry)
    for entry in reversed(entries):  # the first for a host counts
        if all(entry.key != other.key for other in revoked):
            for name in entry.hostnames:
                client.get_host_keys().add(name, entry.key.get_name(), entry.key)


def _sftp_of(client: Any) -> Any:
    """Opens the SFTP session. paramiko has no time-out for that, so a timer closes the connection if it hangs."""
    watchdog = threading.Timer(_NETWORK_TIMEOUT, client.close)
    watchdog.start()
    try:
        return client.open_sftp()
    finally:
        watchdog.cancel()


class SftpStore:
    def __init__(self, host: str, port: int, user: str, options: Options) -> None:
        self._host, self._port, self._user = host, port, user
        self._key, self._password = options.file("key"), options.secret("password_env")
        self._passphrase = options.secret("passphrase_env")
        self._pinned, self._known_hosts = options.text("host_key"), options.file("known_hosts")
        self._client: Any = None
        self._sftp: Any = None
        self._was_connected = False
        self._failure, self._retry_at = "", 0.0

    def _connect(self) -> None:
        self._client = client = paramiko.SSHClient()
        client.set_missing_host_key_policy(_OnlyThisKey(self._pinned))
        own_keys = not (self._key or self._password)
        place = f"{self._host}:{self._port}"
        try:
            if not self._pinned:
                _trust_known_hosts(client, self._known_hosts)
            client.connect(
                self._host,
                self._port,
                self._user or None,
                self._password,
                key_filename=self._key,
                passphrase=self._passphrase,
                allow_agent=own_keys,
                look_for_keys=own_keys,
                timeout=_NETWORK_TIMEOUT,
                channel_timeout=_NETWORK_TIMEOUT,
            )
            self._sftp = _sftp_of(client)
        except paramiko.BadHostKeyException as error:
            raise UsageError(
                f"The host key of {place} has changed to {fingerprint(error.key)}. Ask its operator."
            ) from None
        except paramiko.AuthenticationException:
            raise UsageError(
                f"{place} refuses the login. Check the user, and the option key or password_env."
            ) from None
        except (OSError, EOFError, ValueError, paramiko.SSHException, paramiko.SFTPError) as error:
            raise UsageError(f"No SFTP connection to {place}: {str(error) or type(error).__name__}") from None
        self._sftp.get_channel().settimeout(_NETWORK_TIMEOUT)
        self._was_connected = True

    def _reconnect(self) -> None:
        if time.monotonic() < self._retry_at:
            raise ConnectionError(self._failure)
        self.close()
        try:
            self._connect()
        except UsageError as error:
            self.close()
            if not self._was_connected:
                raise
            self._failure, self._retry_at = str(error).rstrip("."), time.monotonic() + _RECONNECT_AFTER
            raise ConnectionError(self._failure) from None

    @contextmanager
    def _session(self) -> Iterator[Any]:
        if self._sftp is None or self._sftp.get_channel().closed:
            self._reconnect()
        try:
            yield self._sftp
        except (EOFError, TimeoutError, ConnectionError, paramiko.SSHException, paramiko.SFTPError) as error:
            self.close()
            raise ConnectionError(f"the connection broke ({type(error).__name__})") from None
        except UnicodeDecodeError:
            self.close()
            raise OSError("the server sent a file name or a message that is not UTF-8") from None

    def listing(self, folder: str) -> Listing:
        with self._session() as sftp:
            entries = [entry for entry in sftp.listdir_attr(folder) if not stat.S_ISDIR(entry.st_mode or 0)]
        return {entry.filename: (entry.st_size or 0, entry.st_mtime or 0) for entry in entries}

    def get(self, path: str, most: int) -> bytes:
        with self._session() as sftp, sftp.open(path, "rb") as file:
            data = bytearray()
            while piece := file.read(min(most - len(data), _PIECE)):  # one long read would copy all at each step
                data += piece
            return bytes(data)

    def put(self, path: str, data: bytes, draft: str) -> None:
        with self._session() as sftp:
            try:
                with sftp.open(draft, "wb") as file:
                    file.write(data)
                sftp.rename(draft, path)
            except OSError:
                with suppress(OSError):
                    sftp.remove(draft)
                raise

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
        self._client = self._sftp = None


def sftp_adapter(url: str, options: Options) -> Adapter:
    options.allow(*OPTIONS, "user", "key", "password_env", "passphrase_env", "host_key", "known_hosts")
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port or 22
    except ValueError:
        host = None
    if not host:
        raise UsageError(f"The SFTP address cannot be read. {_FORM}")
    if parts.password:
        raise UsageError("An SFTP address takes no password. Name an environment variable in the option password_env.")
    outbox, inbox = folders(unquote(parts.path) if parts.path != "/" else "", options, _FORM)
    store = SftpStore(host, port, options.text("user", unquote(parts.username or "")), options)
    return FolderAdapter(store, outbox, inbox, options, f"sftp://{host}", remote=not is_loopback(host))
