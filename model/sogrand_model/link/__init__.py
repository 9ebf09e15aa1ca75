"""A link: frames between a payload and a radio's endless stream of samples."""
