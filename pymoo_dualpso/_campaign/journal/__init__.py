"""The journal: the file in which a campaign keeps every result. docs/formats.md describes the format."""
