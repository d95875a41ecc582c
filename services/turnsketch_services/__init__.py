"""The services that run turnsketch's algorithms over Redis Streams, and the command line."""
