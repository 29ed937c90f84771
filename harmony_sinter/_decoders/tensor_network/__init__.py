"""Maximum-likelihood decoding by tensor-network contraction."""

import pkgutil

__path__ = pkgutil.extend_path(__path__, __name__)  # See the package's __init__.py.
