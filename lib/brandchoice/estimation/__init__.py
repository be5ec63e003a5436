"""What every likelihood shares: maximising, covariances, results, segments and seeded runs."""
