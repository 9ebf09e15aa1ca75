"""The component decoder decodes single words. It knows nothing of frames."""
