"""The steps from a customer to a queued job."""
