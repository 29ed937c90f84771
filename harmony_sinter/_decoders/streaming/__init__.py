"""harmony_streaming: the search on sliding windows."""
