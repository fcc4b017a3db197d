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
    spec = Spec.parse(combined)
    if (getattr(spec.method, "sweeps", None) or 0) > settings.max_sweeps:
        raise InputError(f"this server allows up to {settings.max_sweeps}; ask for fewer", "method.sweeps")
    return combined, spec
