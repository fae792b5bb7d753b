"""The errors that a session file, a journal or the register raises."""


class SessionFileError(Exception):
    """A session cannot be read or written. The message names the file and the remedy."""


class RegisterError(Exception):
    """The register cannot be read or changed. The message names the file and the remedy."""
