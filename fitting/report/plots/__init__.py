"""The figures of one result. Each is a single panel, so that a narrow page can stack them."""
