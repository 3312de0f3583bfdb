"""Runs a player over folders, or sets its clock."""

import argparse
import pkgutil
from datetime import date, datetime
from pathlib import Path

from . import BUGS, PLAYERS, folders


def main():
    parser = argparse.ArgumentParser(prog="python -m independent_players", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    clock = commands.add_parser("clock", help="set the clock of the player in FOLDER")
    clock.add_argument("folder", type=Path)
    clock.add_argument("time", type=datetime.fromisoformat)
    for role in PLAYERS:
        play = commands.add_parser(role, help=f"play the {role} until the process is ended")
        play.add_argument("folder", type=Path, help="holds objects.csv, partners.csv, to-system and from-system")
        play.add_argument("day", type=date.fromisoformat)
        play.add_argument("--bug", choices=BUGS[role])
        play.add_argument("--format-check", type=pkgutil.resolve_name, metavar="MODULE:FUNCTION")
    args = parser.parse_args()
    folder = args.folder
    if args.command == "clock":
        folders.set_clock(folder, args.time)
        return
    player = PLAYERS[args.command](
        folder / "objects.csv", folder / "partners.csv", args.day, args.bug, args.format_check
    )
    folders.serve(player, folder / "to-system", folder / "from-system", folder)


if __name__ == "__main__":
    main()
