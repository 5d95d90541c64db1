"""Many runs over a grid: what each accumulates, how they are shared out and stored, and their tables."""
