"""Kernels that several subjects share."""
