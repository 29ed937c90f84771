"""The paper's experiments: circuits, collection, figures. Nothing is imported here, so that workers start quickly."""
