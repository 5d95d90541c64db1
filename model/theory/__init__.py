"""The theory of Mishra et al.: its predictions for speed and order, and its equations for smooth fields."""
