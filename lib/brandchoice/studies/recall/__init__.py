"""For the replication of van Oest (2005), chapter 3."""
