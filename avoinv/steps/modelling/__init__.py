"""Gathers from well logs. The modellers themselves are in `avoinv.synthetic`."""
