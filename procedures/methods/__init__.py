"""One module per procedure, each with a `PROCEDURE`."""
