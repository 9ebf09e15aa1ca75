"""A product code's error floor, by importance sampling of its lightest codewords."""
