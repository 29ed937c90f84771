"""The decoders: one registry, and one compiled decoder that holds an engine."""

import pkgutil

__path__ = pkgutil.extend_path(__path__, __name__)  # See the package's __init__.py.
