"""Synthetic data with known answers."""

from avoinv.synthetic.demo.line import DemoLine
from avoinv.synthetic.layered.blocking import earth_from_logs
from avoinv.synthetic.layered.earth import LayeredEarth
from avoinv.synthetic.layered.ray_method import ray_synthetic
from avoinv.synthetic.layered.reflectivity_method import full_wave
from avoinv.synthetic.wavelets import ricker

__all__ = ["DemoLine", "LayeredEarth", "earth_from_logs", "full_wave", "ray_synthetic", "ricker"]
