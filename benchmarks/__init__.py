"""The measurements behind the docs. Each module of `accuracy` and `speed` is a part."""
