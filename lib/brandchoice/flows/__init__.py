"""Continuous-time flows of consumers among states (Hauser and Wisniewski, 1982)."""
