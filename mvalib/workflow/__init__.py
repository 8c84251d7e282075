"""From a file to files. Its two functions are public as `mvalib.analyze` and `mvalib.scan`."""
