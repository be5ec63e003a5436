"""What models are fitted to: panels, trips, weekly shares and states."""
