"""Users' own objectives and algorithms: found and fingerprinted once, then imported on every worker."""
