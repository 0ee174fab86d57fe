"""From a file, however it is packed, to its bytes."""
