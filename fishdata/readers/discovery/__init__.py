"""Find the files that make up one recording, and join them.

`gather` is the entry point. Each file, sheet or group that holds tracks is called a part of the recording.
"""
