"""Checks that notice implausible figures. They change none, and no item of the law asks for them."""
