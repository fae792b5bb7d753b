"""The error that a session file or journal raises."""


class SessionFileError(Exception):
    """A session cannot be read or written. The message names the file and the remedy."""
