"""Survey designs: from a user's DataFrame to groups, weights and the variance of any estimate."""
