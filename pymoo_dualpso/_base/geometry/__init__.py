"""Arrays of points: dominance, scaling, crowding, truncation, neighbours and the unit cube."""
