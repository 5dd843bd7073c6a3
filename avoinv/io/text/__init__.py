"""Text files: tables, velocities and well logs."""
