"""Comparing optimizers: on images, and on the CEC functions.

A `design.Study` says what to run, the runner turns it into trials, `rankings.Rankings` does the
statistics, and `tables` lays them out for the pages, the terminal and the exports alike.
"""
