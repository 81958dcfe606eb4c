"""SSDP and SSDP+, with their archive."""
