"""The multinomial logit, its nonlinear terms, and prediction from it."""
