"""Signs that an alignment is not what its owner takes it for. They change no number."""
