"""What the runs that find a resistor's coefficients share."""
