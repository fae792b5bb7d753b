"""What the Compare page shows and changes, beside the evaluation itself."""
