"""What leaves the program: files, notes and progress."""
