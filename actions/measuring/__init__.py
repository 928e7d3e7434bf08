"""What the action types share: common parameters, tuning, capturing and levels."""
