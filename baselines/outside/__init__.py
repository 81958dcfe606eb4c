"""The adapters to outside tools."""
