"""What this sensor is and can do: its home, its configuration and its catalogue of actions."""
