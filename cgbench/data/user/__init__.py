"""Users' own tables: bytes, then cells, then named columns, then a `Dataset`."""
