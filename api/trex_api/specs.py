"""The spec of a request, laid over the one that came with the scan."""

from typing import Any

from trex_core.errors import InputError
from trex_core.spec import Spec
from trex_store.settings import Settings
from trex_store.tables import Document, Scan


def settle(settings: Settings, scan: Scan, asked: Any) -> tuple[Document, Spec]:
    """The combined spec as written, and as parsed."""
    if asked is not None and not isinstance(asked, dict):
        raise InputError("must be a JSON object, not text or a list", "spec")
    combined = dict(scan.spec)
    for name, section in (asked or {}).items():
        # One method's options mean nothing to another, so that section is replaced whole.
        merge = name != "method" and isinstance(section, dict) and isinstance(combined.get(name), dict)
        combined[name] = combined[name] | section if merge else section
    # Before the spec's own, higher limit has its say, so that users hear of one figure.
    method = combined.get("method")
    _limit_sweeps(settings, method.get("sweeps") if isinstance(method, dict) else None)
    spec = Spec.parse(combined)
    _limit_sweeps(settings, getattr(spec.method, "sweeps", None))
    return combined, spec


def _limit_sweeps(settings: Settings, sweeps: object) -> None:
    if isinstance(sweeps, int | float) and sweeps > settings.max_sweeps:
        raise InputError(f"this server allows up to {settings.max_sweeps}; ask for fewer", "method.sweeps")
