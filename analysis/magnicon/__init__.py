"""The files of a Magnicon cryogenic current comparator, and its voltage differences."""
