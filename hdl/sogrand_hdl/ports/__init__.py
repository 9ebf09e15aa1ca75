"""The core's ports: its streams and its registers."""
