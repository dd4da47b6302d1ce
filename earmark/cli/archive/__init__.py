"""The ``earmark archive`` commands."""
