"""Recognising the objects of libraries that need not be installed."""

import sys


def is_a(given: object, module: str, *classes: str) -> bool:
    """As `isinstance`, but it imports nothing: whoever has such an object has imported `module`."""
    found = sys.modules.get(module)
    return found is not None and any(isinstance(given, getattr(found, name)) for name in classes)
