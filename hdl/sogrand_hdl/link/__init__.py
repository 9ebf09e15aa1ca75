"""The transmitter and the receiver stand between the core and a radio."""
