"""Lists the members of zip and tar archives, and gives their bytes. Nothing is written under a member's name."""
