"""Which release of a package is installed. Nothing here raises, since a flight's summary waits on it."""

from contextlib import suppress
from importlib import metadata

_MODULES = {"pyzmq": "zmq"}  # where the names differ


def version_of(package: str) -> str:
    """Such as "3.2.7", or "3.2.8 (pybullet-arm64)" if another distribution provides the module, or "unknown"."""
    with suppress(Exception):  # damaged metadata raises all sorts
        if found := metadata.version(package):
            return found
    with suppress(Exception):
        provider = metadata.packages_distributions()[_MODULES.get(package, package)][0]
        return f"{metadata.version(provider)} ({provider})"
    return "unknown"
