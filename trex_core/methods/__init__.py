"""The methods. A class in any module here that has `options` is found by `spec.registry`.

No module here loads a kernel on import, so the API can read the options.
"""

from trex_core.methods.base import Method
from trex_core.spec import registry


def method_class(name: str) -> type[Method]:
    return registry.methods()[name]
