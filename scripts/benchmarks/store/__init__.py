"""What a folder of results holds. `records` defines it, and `file` keeps it."""

from benchmarks.store.file import FILE, add, add_long_count, read, read_long_counts
from benchmarks.store.records import LongCount, Measured, Origin, Slot

__all__ = ["FILE", "LongCount", "Measured", "Origin", "Slot", "add", "add_long_count", "read", "read_long_counts"]
