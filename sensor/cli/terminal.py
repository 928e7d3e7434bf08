"""Other people's text on a terminal."""


def printable(text: str) -> str:
    """Without control characters, by which a server or a file could command the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)
