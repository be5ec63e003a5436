"""For the replication of Hauser and Wisniewski (1982)."""
