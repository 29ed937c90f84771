"""The release's number, apart from the package's root so that internals can import it."""

__version__ = "0.3.0"
