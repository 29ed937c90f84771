"""The `harmony-sinter` command."""
