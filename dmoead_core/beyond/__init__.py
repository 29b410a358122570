"""What is not in the paper: our own algorithm, the detector "auto", and the DF problems.

Start with `dmoead_plus`. `responses` has simpler responses to compare the memory with.
"""
