"""What the program runs on: compiled kernels, threads, ranks, locks and the limits of the machine."""
