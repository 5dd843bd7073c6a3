"""Synthetic data with known answers."""

from avoinv.synthetic.blocking import earth_from_logs
from avoinv.synthetic.demo_line import DemoLine
from avoinv.synthetic.earth import LayeredEarth
from avoinv.synthetic.ray_method import ray_synthetic
from avoinv.synthetic.reflectivity_method import full_wave
from avoinv.synthetic.wavelets import ricker

__all__ = ["DemoLine", "LayeredEarth", "earth_from_logs", "full_wave", "ray_synthetic", "ricker"]
