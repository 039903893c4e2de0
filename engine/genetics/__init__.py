"""Genetic files, read as blocks of allele counts and reduced to covariances."""
