"""Oblik's texts in English and Ukrainian."""
