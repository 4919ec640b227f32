"""The ``opsbd`` command."""
