"""Takes the calibration of a standard or meter from a certificate that a laboratory sent."""
