"""Simulated 802.11 traffic in NumPy, which shares no code with the firmware's PHY."""
