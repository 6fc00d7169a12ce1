"""Results as files, text, commands and previews."""
