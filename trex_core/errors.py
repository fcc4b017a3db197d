"""Failures that a user can act on. Each message is one line with the cause and the fix."""


class TRexError(Exception):
    """Base of every expected failure."""


class InputError(TRexError, ValueError):
    """The files or the spec cannot be used. `field` is the dotted spec field that mends it, if one does."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message, field)
        self.message = message
        self.field = field

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class NoProjectionsError(InputError):
    """The files are sound, but only describe a scan."""


class DeviceError(TRexError):
    """The device is missing, faulty or short of memory."""


class DivergenceError(TRexError):
    """The iteration grew without bound."""


class ScanWarning(UserWarning):
    """A doubt about a scan, raised where no report would be read."""
