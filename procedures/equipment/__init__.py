"""What a bench file says about each kind of equipment. Each module lists its `SPECS`."""
