"""The options that an option's example needs beside it to have any effect."""

EXAMPLE_COMPANIONS = {"hue_origin": {"band": "hue"}, "stain_vectors": {"band": "stain-1"}}
