"""Fits the coefficients of `gwkit/matching/model.json`, on a folder of pairs and on generated ones."""
