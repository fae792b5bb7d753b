"""Signs certificates and checks their signatures. The libraries are an optional extra."""
