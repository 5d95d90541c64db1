"""What the reports of a recording, a study, a sweep and the paper share."""
