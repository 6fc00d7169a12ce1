"""The data: images, histograms and classes, and the two passes over pixels."""
