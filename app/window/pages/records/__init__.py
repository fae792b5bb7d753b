"""The Records page, and the dialogs for certificates and for new calibration data."""
