"""Users' code: reading and fingerprinting it, finding algorithms, and running them as ours."""
