"""Failure rates that sampling cannot reach, by splitting and a census of small sets of faults."""

import pkgutil

__path__ = pkgutil.extend_path(__path__, __name__)  # See the package's __init__.py.
