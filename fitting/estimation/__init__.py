"""From measured samples to γ and v_M with their intervals."""
