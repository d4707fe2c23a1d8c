"""Copula families, dependence measures, mixtures and their estimation."""
