"""The further tables of a comparison, for the reports and the window alike."""
