"""Reading and writing the files that users bring: circuits, models, shots and statistics."""
