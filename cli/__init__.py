"""The `mom-solve` command."""
