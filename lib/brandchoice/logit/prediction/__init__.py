"""The logit's side of prediction: its closed forms, and shares from normal utilities."""
