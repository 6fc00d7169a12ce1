"""One decoder per file format, with the helpers that only decoders use."""
