"""Keeping the folder results/ and the pages that quote it up to date."""
