"""Selective routing with partial coverage."""
