"""What Today and New job ask of the register. It is loaded only where these functions run."""
