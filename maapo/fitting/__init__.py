"""Fit a recipe to example images and their truth masks."""
