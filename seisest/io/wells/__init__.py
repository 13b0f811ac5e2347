"""Well logs and checkshots."""
