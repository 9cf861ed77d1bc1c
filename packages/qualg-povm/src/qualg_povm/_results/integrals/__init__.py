"""The integrals behind `averages`, on SymPy expressions. Importing one loads SymPy."""
