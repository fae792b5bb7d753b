"""What a report shows beside the evaluation. None of it changes a result."""
