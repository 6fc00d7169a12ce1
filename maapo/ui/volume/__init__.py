"""The Segment page's view of a volume."""
