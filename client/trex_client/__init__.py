"""A small client for a TRex server, which carries on after a dropped link."""

from trex_client.client import Client, Event
from trex_client.link import ServiceError

__all__ = ["Client", "Event", "ServiceError"]
