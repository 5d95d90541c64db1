"""What the fitted γ is worth: a module per question, each with its record and its warnings."""
