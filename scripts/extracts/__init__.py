"""The recipes of the extracts in data/public: one module a source, each with a `build()`."""
