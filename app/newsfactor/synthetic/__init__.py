"""An invented market with a planted model."""
