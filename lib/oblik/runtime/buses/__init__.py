"""The two buses, and the contract that both keep."""
