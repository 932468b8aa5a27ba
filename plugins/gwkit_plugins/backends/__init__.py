"""Who does the arithmetic: one backend a module or package."""
