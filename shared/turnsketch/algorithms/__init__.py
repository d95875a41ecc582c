"""The built-in algorithms, one folder per family. They are found through entry points, like any plugin."""
