"""For the replication of Wierenga (1978)."""
