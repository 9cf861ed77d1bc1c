"""The bridge to SymPy. Import these modules inside functions: they load SymPy."""
