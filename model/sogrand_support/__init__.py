"""Files, tables and outside tools, for every other part. Nothing here knows of a code."""
