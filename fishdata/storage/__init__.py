"""Write fit-gamma's own files without ever losing one of the user's, and read them back."""
