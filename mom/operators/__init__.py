"""The EFIE, MFIE and CFIE as dense matrices and as fast products."""
