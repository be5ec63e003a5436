"""What follows a fit of brand choice, for any model: predictions, shares and elasticities."""
