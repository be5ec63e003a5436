"""The linear learning model (Wierenga, 1978), and three ways to estimate it."""
