"""The panel mixed logit: tastes that vary over households."""
