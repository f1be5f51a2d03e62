"""The EFIE, MFIE and CFIE: dense matrices, near blocks and right-hand sides."""
