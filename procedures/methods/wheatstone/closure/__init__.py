"""The closure of the balance, which runs it as each of three stages."""
