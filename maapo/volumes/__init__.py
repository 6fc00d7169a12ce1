"""Segmenting a volume block by block, with the pipeline's own search, stages and result.

One pass over the blocks counts the histograms, and another labels the voxels and writes them.
"""
