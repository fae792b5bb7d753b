"""The start page: the queue, the latest results, what is due, and new jobs."""
