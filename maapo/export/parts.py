"""The kinds of output, each with its label in the app."""

PART_LABELS = {
    "segmented": "Segmented",
    "labels": "Labels",
    "masks": "Masks",
    "objects": "Objects",  # only where they are measured
    "errors": "Errors",  # only with a truth mask
    "classes": "Class table",
    "result": "Result file",
}
PARTS = tuple(PART_LABELS)
