"""The drivers of transmission tomography."""
