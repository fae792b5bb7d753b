"""The Equipment page: the laboratory, its instruments and standards, the room and the roles."""
