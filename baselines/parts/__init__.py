"""What several competitors share. Nothing here is an algorithm."""
