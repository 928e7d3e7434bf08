"""How the sensor is doing, for people, health checks and Prometheus."""
