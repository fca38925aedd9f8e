"""The registry: which group a site is in, by the 14-, 10- and 20-day rules [Annex 15, 17]."""
