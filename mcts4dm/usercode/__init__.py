"""Reading, fingerprinting and compiling users' code, and checking their parameters."""
