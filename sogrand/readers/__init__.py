"""Files as people have them. Each is read as it was meant, or refused with the place and cause."""
