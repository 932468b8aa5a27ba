"""Bending one shape onto another."""
