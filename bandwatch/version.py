import importlib.metadata

VERSION = importlib.metadata.version("bandwatch")
