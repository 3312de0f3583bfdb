"""Sends cases to the system under test, and makes sure that each reaction is really the system's own.

`connect(settings)` loads the adapter and returns a `Channel`. `Channel.send(cases)` yields one `Exchange` for each
case: the attempt that will be judged. All other attempts go into the journal too, marked `aside`.

A failure may come from the case or from an outage, and blaming the system for an outage is a false accusation. So a
channel sends a failed case again, and believes the failure only if the system answers other files in the meantime.
A file that is sent for this purpose is a *health check*. How that works depends on when the system answers:

- `Immediate`: the reaction is the response to a call. The channel clears up each doubtful response at once.
- `Delayed`: replies come later, or never. The channel sends all cases, and repeats the doubtful ones in rounds.

Both keep their open attempts in `Attempts`, and wait for a system that is down with an `Outage`. If the system stays
down, `send` raises `SystemDownError`. The run then ends as incomplete, and can be resumed.
"""
