"""Many recordings as one study: the manifest, the resumable run, and the statistics of groups."""
