"""The records that make up a `Result`, and so the content of ``result.json``."""
