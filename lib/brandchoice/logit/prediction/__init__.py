"""What follows a fit of brand choice: shares and elasticities, with intervals."""
