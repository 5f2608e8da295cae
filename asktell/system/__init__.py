"""Child processes, signals and file locks: the only code that knows the operating system."""
