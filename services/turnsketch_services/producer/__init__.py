"""The producer: writes a source to a stream, each update exactly once, and resumes where it was interrupted."""
