"""The integral operators on a space: dense matrices, blocks of entries, fast products and right-hand sides."""
