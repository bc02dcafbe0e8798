"""The composition root and the command line: the only package that knows several services."""
