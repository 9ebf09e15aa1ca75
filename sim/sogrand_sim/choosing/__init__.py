"""Choose a product code for a payload and a rate: list the candidates, and race them."""
