"""Prefect tasks: thin wrappers around the plain functions of the layers below."""

from tasks.environment import set_defaults

set_defaults()
