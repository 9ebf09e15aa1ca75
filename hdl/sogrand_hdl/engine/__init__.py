"""The engine holds the lanes in lock step, their memories, and the scheduler that feeds them."""
