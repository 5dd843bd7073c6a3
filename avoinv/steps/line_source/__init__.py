"""Line-source data, as 2-D modellers make them, taken to a point source."""
