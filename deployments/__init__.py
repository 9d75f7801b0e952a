"""Unattended operation: the server, the schedule, the event trigger and the inbox."""

from tasks.environment import set_defaults

set_defaults()
