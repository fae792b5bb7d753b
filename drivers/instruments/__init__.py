"""One module per instrument. Each lists its `DRIVERS`."""
