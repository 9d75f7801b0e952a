"""Unattended operation: the server, the schedule, the event trigger and the inbox."""
