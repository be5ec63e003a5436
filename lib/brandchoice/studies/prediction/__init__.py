"""For the replication of Hsu and Wilcox (2000)."""
