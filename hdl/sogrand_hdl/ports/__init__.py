"""The core's ports are its streams and its registers."""
