"""The paper's figures, redrawn from new runs."""
