"""What a recording shows without a fit: the standard measures of a group, who follows whom, and maps."""
