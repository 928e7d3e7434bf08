"""The sensor definition: what the operator says that this sensor is made of."""
