"""Latent segments for any household model."""
