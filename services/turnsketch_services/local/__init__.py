"""The suite without Docker: an embedded server, and service processes that end with their parent."""
