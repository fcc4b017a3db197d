"""Why the service refuses a request or cannot start."""

from trex_core.errors import TRexError


class SetupError(TRexError):
    """The settings, the database or the data directory are wrong."""


class NotFoundError(TRexError):
    """There is no such thing, or it is someone else's."""


class ForbiddenError(TRexError):
    """The user may not do this."""


class ConflictError(TRexError):
    """The request does not suit the present state."""


class TooLargeError(TRexError):
    """A limit or a quota would be passed."""


class QueueFullError(TRexError):
    """The user has too many jobs waiting."""


class DiskFullError(TRexError):
    def __init__(self, message: str = "the server's disk is full; delete old scans and jobs, then try again"):
        super().__init__(message)
