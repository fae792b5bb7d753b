"""From session files and an order to what a certificate says."""
