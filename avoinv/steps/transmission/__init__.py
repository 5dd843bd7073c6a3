"""Transmission tomography: tracking a reflector, inverting its picks and correcting traces."""
