"""For the replication of Fader, Lattin and Little (1992)."""
