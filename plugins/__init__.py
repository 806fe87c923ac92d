"""The built-in algorithms: one module or package each, found like anyone else's."""
