"""`ahbcert serve` runs the reference receiver as a server, for trying out a connection."""

from __future__ import annotations

import signal
import threading
from contextlib import ExitStack, closing
from datetime import date
from pathlib import Path

import click

from ahbcert.adapters.options import demand_extra
from ahbcert.adapters.reference.market_partner import MarketPartner
from ahbcert.adapters.reference.receiver import FAULTS, GATEWAY_FAULTS, Counterpart
from ahbcert.adapters.reference.server import FolderService, HttpService, Log, receive
from ahbcert.conformance.cli import options
from ahbcert.conformance.config.file import Configuration
from ahbcert.conformance.config.options import settings_without_connection
from ahbcert.reports.views.terminal import command_line
from ahbcert.rulebook.errors import UsageError, suggestion

DEFAULT_PORT = 8471
_FOLDER = click.Path(file_okay=False, path_type=Path)


def _faults(given: tuple[str, ...]) -> dict[str, list[str]]:
    faults: dict[str, list[str]] = {}
    for text in given:
        name, _, pattern = text.partition("=")
        if name not in (*FAULTS, *GATEWAY_FAULTS):
            raise UsageError(f"There is no fault {name!r}. {suggestion(name, (*FAULTS, *GATEWAY_FAULTS))}")
        faults.setdefault(name, []).append(pattern or "*")
    return faults


def _start_gateway(
    folder: Path, address: tuple[str, int | None], counterpart: Counterpart, delay: float, log: Log, stack: ExitStack
) -> int:
    """Starts the AS4 gateway, and returns its port."""
    demand_extra("as4")
    from ahbcert.adapters.as4.keys import Keys
    from ahbcert.adapters.reference.gateway import Gateway

    def answer(data: bytes) -> tuple[bytes, ...]:
        return receive(counterpart, data, log).replies

    gateway = Gateway(Keys.read(folder), answer, delay, log, counterpart.faults.keys() & GATEWAY_FAULTS)
    stack.callback(gateway.stop)
    return gateway.start(*address)


@click.command("serve")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), help=f"The port; 0 takes a free one. Default: {DEFAULT_PORT}.")
@click.option("--inbox", type=_FOLDER, help="Take files from this folder. HTTP then needs --port.")
@click.option("--outbox", type=_FOLDER, help="Put the replies into this folder.")
@click.option("--as4", "keys", type=_FOLDER, help="Speak AS4, not HTTP, with the vendor's keys from `ahbcert pki`.")
@click.option("--delay", type=click.FloatRange(0, 86400), default=0, metavar="SECONDS", help="Answer this late.")
@options.configuration
@options.day
@click.option(
    "--sparte", type=click.Choice(["Strom", "Gas"], case_sensitive=False), help="The Sparte of a receiver with a GLN."
)
@click.option("--ignore", multiple=True, metavar="RULE", help="Miss the faults of this rule; an id, prefix or glob.")
@click.option(
    "--fault",
    multiple=True,
    metavar="NAME[=RULE]",
    help=f"Err on purpose: {', '.join(FAULTS)}. With --as4 also: {', '.join(GATEWAY_FAULTS)}.",
)
@click.option("--accept-duplicates", is_flag=True, help="Do not reject a reference that was seen before.")
@click.option("--dialogues", is_flag=True, help="Also send the business answer to each request.")
@click.option("--system", metavar="NAME", help="Play this configured system, and decide by the facts of its sheet.")
@click.option(
    "--clock", metavar="FILE", type=options.PATH, help="With --system: take the time that `ahbcert clock` sets."
)
@click.option("--quiet", is_flag=True, help="Print no line for each file.")
def command(
    host: str,
    port: int | None,
    inbox: Path | None,
    outbox: Path | None,
    keys: Path | None,
    delay: float,
    day: date | None,
    sparte: str | None,
    ignore: tuple[str, ...],
    fault: tuple[str, ...],
    accept_duplicates: bool,
    dialogues: bool,
    system: str | None,
    clock: Path | None,
    quiet: bool,
    configuration: Configuration | None,
) -> int:
    """Answer interchanges with CONTRL and APERAK, over HTTP, folders or AS4."""
    if (inbox is None) != (outbox is None) or (inbox and outbox and inbox.resolve() == outbox.resolve()):
        raise UsageError("Give both --inbox and --outbox, as two different folders.")
    if clock and not system:
        raise UsageError("--clock needs --system.")
    dialogues |= bool(system)
    counterpart = Counterpart(day, sparte, ignore, _faults(fault), accept_duplicates, dialogues)
    if system:
        settings = settings_without_connection({"adapter": system, "configuration": configuration})
        if settings.master_data is None:
            raise UsageError(f"The system {system} has no `objects` with facts; `ahbcert world` writes such a sheet.")
        counterpart.day, counterpart.partner = day or settings.day, MarketPartner(settings.master_data, clock)
    if keys is None and (of_gateway := counterpart.faults.keys() & GATEWAY_FAULTS):
        raise UsageError(f"The fault {min(of_gateway)} needs --as4.")
    query = "?capabilities=dialogues" * dialogues

    def log(line: str) -> None:
        if not quiet:
            click.echo(line)

    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    folders = FolderService(inbox, outbox, counterpart, delay, log) if inbox and outbox else None
    with ExitStack() as stack:
        if keys is not None:
            port = _start_gateway(keys, (host, port), counterpart, delay, log, stack)
            spec = f"as4:{keys.parent / 'ahbcert'}{query}"
            click.echo(f"Ready on port {port} for {command_line('--adapter', spec)}")
        elif port is not None or folders is None:
            port = DEFAULT_PORT if port is None else port
            try:
                service = stack.enter_context(closing(HttpService(host, port, counterpart, delay, log)))
            except OSError as error:
                raise UsageError(
                    f"Cannot listen on {host}:{port}: {error.strerror or error}. Try another --port."
                ) from None
            click.echo(f"Ready for {command_line('--adapter', service.url.replace(':', f'{query}:', 1))}")
        if folders is not None:
            click.echo(f"Ready for {command_line('--adapter', f'folder:{inbox},{outbox}{query}')}")
            folders.run(stop)
        while not stop.wait(0.2):
            pass
    return 0
